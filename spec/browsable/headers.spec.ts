import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { restFramework } from 'koa-rest-framework';
import { BrowsableAPIRenderer } from 'koa-rest-framework/browsable';
import { appOf, clientOf } from '../support/app.js';
import { viewOf } from '../support/views.js';
import { renderers, site, visitorOf } from './pages.js';

const POLICY = 'content-security-policy';
const View = viewOf(() => ({}));

function appSetting(headers) {
  const set = (ctx, next) => (ctx.set(headers), next());
  return appOf(set, restFramework({ renderers }), View.asView());
}

describe("the browsable API's headers", () => {
  it('allow the one script and the one style of the page, by their hashes', async () => {
    const { text, headers } = await site(View.asView()).visitor.get('/');
    const [script, style] = ['script', 'style'].map((name) => {
      const [, code] = new RegExp(`<${name}[^>]*>([^]*?)</${name}>`).exec(text);
      return `'sha256-${createHash('sha256').update(code).digest('base64')}'`;
    });

    expect(headers[POLICY].split('; ')).to.include.members([
      "default-src 'none'",
      `script-src ${script}`,
      `style-src ${style}`,
      "frame-ancestors 'none'",
    ]);
    expect(headers[POLICY]).not.to.include('unsafe');
    expect(BrowsableAPIRenderer).to.include({ scriptHash: script, styleHash: style });
  });

  it("replace the sources of the app's own policy and keep the rest of it, on pages only", async () => {
    const own = "script-src 'unsafe-inline'; frame-ancestors 'self'; report-uri /reports";
    const app = appSetting({ [POLICY]: own });

    const policy = (await visitorOf(app).get('/')).headers[POLICY];

    expect(policy).to.match(/; frame-ancestors 'self'; report-uri \/reports$/);
    expect(policy).not.to.match(/unsafe|frame-ancestors 'none'/);
    await clientOf(app).get('/').expect(POLICY, own);
  });

  it('keep what is left of several policies apart, so that each still holds', async () => {
    const app = appSetting({
      [POLICY]: ["default-src 'self'", "style-src 'none'; frame-ancestors 'self'"],
    });

    const policies = (await visitorOf(app).get('/')).headers[POLICY].split(', ');

    expect(policies.slice(1)).to.eql(["frame-ancestors 'self'"]);
  });

  it('keep a page out of caches even where its data may be in them', async () => {
    const app = appSetting({ 'Cache-Control': 'public, max-age=60', ETag: '"7"' });

    const { headers } = await visitorOf(app).get('/').expect('Cache-Control', 'no-store');

    expect(headers).not.to.have.property('etag');
    await clientOf(app).get('/').expect('Cache-Control', 'public, max-age=60');
  });
});
