import { expect } from 'chai';
import { APIResponse } from 'koa-rest-framework';
import { clientOf } from '../support/app.js';
import { viewOf } from '../support/views.js';
import { part, site } from './pages.js';

describe('the browsable API, given headers by a handler', () => {
  it('shows them, and sends those of a page in their place', async () => {
    const shared = new APIResponse(
      {},
      {
        headers: {
          'Cache-Control': 'public, max-age=60',
          'Content-Type': 'application/vnd.api+json',
          'Content-Disposition': 'attachment',
          'Content-Security-Policy': 'script-src *',
        },
      },
    );
    const { app, visitor } = site(viewOf(() => shared).asView());

    const { text, headers } = await visitor.get('/');

    expect(headers).to.include({
      'cache-control': 'no-store',
      'content-type': 'text/html; charset=utf-8',
    });
    expect(headers).not.to.have.property('content-disposition');
    expect(headers['content-security-policy']).to.match(/script-src 'sha256-/);
    expect(part(text, 'dl')).to.include('public, max-age=60');
    await clientOf(app).get('/').expect('Cache-Control', 'public, max-age=60');
  });
});
