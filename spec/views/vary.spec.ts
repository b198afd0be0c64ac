import { expect } from 'chai';
import {
  APIResponse,
  HeaderVersioning,
  JSONRenderer,
  NotFound,
  restFramework,
} from 'koa-rest-framework';
import { appClient } from '../support/app.js';
import { serve, viewOf } from '../support/views.js';

class TextRenderer extends JSONRenderer {
  override mediaType = 'text/plain';
  override format = 'txt';
}

describe('Vary', () => {
  const clientFor = (handler, settings = {}) =>
    appClient(
      (ctx, next) => (ctx.vary('Origin'), next()),
      restFramework({ renderers: [JSONRenderer, TextRenderer], ...settings }),
      viewOf(handler).asView(),
    );

  it('is absent where there is one renderer', async () => {
    const { headers } = await serve(viewOf(() => 1)).client.get('/');
    expect(headers).not.to.have.property('vary');
  });

  it('adds Accept to what is there, where there are several', async () => {
    await clientFor(() => 1)
      .get('/')
      .expect('Vary', 'Origin, Accept');
  });

  it('adds the header that holds the version', async () => {
    const client = clientFor(() => 1, { versioning: HeaderVersioning });
    await client.get('/').expect('Vary', 'Origin, Accept, X-API-Version');
  });

  const results = {
    'an APIResponse': () => new APIResponse(1, { headers: { vary: ['accept', 'Cookie'] } }),
    'a web Response': () => new Response('', { headers: { Vary: 'accept, Cookie' } }),
    'an exception': () => Promise.reject(new NotFound('', { headers: { Vary: 'Cookie' } })),
  };
  for (const [title, handler] of Object.entries(results)) {
    it(`adds that of ${title}, naming no header twice`, async () => {
      await clientFor(handler).get('/').expect('Vary', 'Origin, Accept, Cookie');
    });
  }

  it('is on a 406 too', async () => {
    const client = clientFor(() => 1);
    await client.get('/').accept('image/png').expect(406).expect('Vary', 'Origin, Accept');
  });
});
