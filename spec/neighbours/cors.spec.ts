import cors from '@koa/cors';
import { expect } from 'chai';
import { APIView, BaseRenderer, IsAuthenticated, JSONRenderer } from 'koa-rest-framework';
import { appClient } from '../support/app.js';

describe('a view behind @koa/cors', () => {
  const ORIGIN = 'https://app.example';
  class Text extends BaseRenderer {
    mediaType = 'text/plain';
    format = 'txt';
    render = String;
  }
  class Orders extends APIView {
    static renderers = [JSONRenderer, Text];
    static limits = { bodyBytes: 20 };
    post(request) {
      if (request.data.fail) throw new Error('A bug.');
      return request.data;
    }
  }
  const clientFor = (overrides = {}) =>
    appClient(cors({ origin: ORIGIN }), Orders.asView(overrides));

  for (const [status, sent, overrides] of [
    [200, '{}'],
    [400, '{'],
    [403, '{}', { permissions: [IsAuthenticated] }],
    [413, `"${'x'.repeat(20)}"`],
    [500, '{"fail":true}'],
  ]) {
    it(`keeps the grant on a ${status}, and adds to Vary`, async () => {
      const response = await clientFor(overrides)
        .post('/')
        .set('Origin', ORIGIN)
        .type('json')
        .send(sent);
      expect(response).to.include({ status, type: 'application/json' });
      expect(response.headers).to.include({
        'access-control-allow-origin': ORIGIN,
        vary: 'Origin, Accept',
      });
    });
  }

  it('keeps the grant on an error that is rethrown to Koa', async () => {
    const response = await clientFor({ exceptionHandler: null })
      .post('/')
      .set('Origin', ORIGIN)
      .type('json')
      .send('{');
    expect(response.status).to.equal(400);
    expect(response.headers['access-control-allow-origin']).to.equal(ORIGIN);
  });

  it('has its preflight granted, though it is protected', async () => {
    const response = await clientFor({ permissions: [IsAuthenticated] })
      .options('/')
      .set({ Origin: ORIGIN, 'Access-Control-Request-Method': 'POST' });
    expect(response.status).to.equal(204);
    expect(response.headers['access-control-allow-methods']).to.include('POST');
  });
});
