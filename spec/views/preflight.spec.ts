import cors from '@koa/cors';
import { expect } from 'chai';
import {
  AnonRateThrottle,
  IsAuthenticated,
  TokenAuthentication,
  restFramework,
} from 'koa-rest-framework';
import { apiClient, appClient } from '../support/app.js';
import { viewOf } from '../support/views.js';

const ORIGIN = 'https://app.example';
const PREFLIGHT = { Origin: ORIGIN, 'Access-Control-Request-Method': 'GET' };
const authenticators = [new TokenAuthentication({ verify: () => ({ id: 1 }) })];
const guarded = () => restFramework({ authenticators, permissions: [IsAuthenticated] });
const view = viewOf(() => 'secret').asView();

describe('a preflight with no CORS middleware', () => {
  it('is an empty 204 that grants and reveals nothing', async () => {
    const client = appClient(guarded(), view);
    const { headers } = await client.options('/').set(PREFLIGHT).expect(204, '');

    expect(headers).not.to.have.any.keys('allow', 'access-control-allow-origin', 'content-type');
  });

  it('is neither throttled nor counted', async () => {
    const throttles = [new AnonRateThrottle({ rate: '1/min' })];
    const client = apiClient({ throttles }, view);

    await client.options('/').set(PREFLIGHT).expect(204);
    await client.get('/').expect(200);
    await client.options('/').set(PREFLIGHT).expect(204);
  });

  it("does not reach the view's own options handler", async () => {
    class TalkativeView extends viewOf(() => null) {
      override options = () => 'secret';
    }
    const client = appClient(guarded(), TalkativeView.asView());

    await client.options('/').set(PREFLIGHT).expect(204, '');
  });

  it('needs OPTIONS and both headers: anything less stays protected', async () => {
    const client = appClient(guarded(), view);

    await client.options('/').expect(401);
    await client.options('/').set('Origin', ORIGIN).expect(401);
    await client.options('/').set('Access-Control-Request-Method', 'GET').expect(401);
    await client.get('/').set(PREFLIGHT).expect(401);
  });
});

describe('a view behind @koa/cors', () => {
  const clientFor = (middleware = view) =>
    appClient(cors({ origin: ORIGIN }), guarded(), middleware);

  it('has its preflight granted', async () => {
    const preflight = clientFor().options('/').set(PREFLIGHT);
    await preflight.expect(204, '').expect('Access-Control-Allow-Origin', ORIGIN);
  });

  it('keeps plain OPTIONS protected', async () => {
    await clientFor().options('/').set('Origin', ORIGIN).expect(401);
  });

  it('keeps the grant on a refusal and on a fault, so that the page can read them', async () => {
    const broken = viewOf(() => JSON.parse('{')).asView({ permissions: [] });

    for (const [middleware, status] of [
      [view, 401],
      [broken, 500],
    ]) {
      const response = clientFor(middleware).get('/').set('Origin', ORIGIN);
      await response.expect(status).expect('Access-Control-Allow-Origin', ORIGIN);
    }
  });

  it('gives a silent 204 to an origin that the middleware passes over', async () => {
    const client = appClient(cors({ origin: () => '' }), guarded(), view);
    const { headers } = await client.options('/').set(PREFLIGHT).expect(204, '');

    expect(headers).not.to.have.property('access-control-allow-origin');
  });
});
