import { expect } from 'chai';
import {
  APIView,
  AnonRateThrottle,
  MemoryThrottleStore,
  UserRateThrottle,
} from 'koa-rest-framework';
import { as, clientWith, stoppedClock, token } from '../../support/policies.js';

const burst = new UserRateThrottle({ scope: 'burst', rate: '2/min' });

/** POST spends. GET, which is not throttled, reads the quotas of the given throttles. */
function meter(throttles, settings) {
  class Meter extends APIView {
    getThrottles() {
      return this.request.method === 'GET' ? [] : throttles;
    }
    get = (request) => this.getQuotas(request, throttles);
    post = (request) => this.getQuotas(request);
  }
  return clientWith({ authenticators: [token], ...settings }, Meter);
}

describe("reading a client's quota", () => {
  const quota = (remaining, reset) => [{ scope: 'burst', limit: 2, window: 60, remaining, reset }];

  it('spends nothing', async () => {
    const client = meter([burst]);
    for (let count = 0; count < 3; count++) await client.get('/').expect(200, quota(2, 0));
  });

  it("shows the view's own throttles by default, with this request counted", async () => {
    await meter([burst], { throttleStore: stoppedClock().throttleStore })
      .post('/')
      .expect(200, quota(1, 60));
  });

  it('works for a client that has run out, and follows the clock', async () => {
    const { clock, throttleStore } = stoppedClock();
    const client = meter([burst], { throttleStore });
    await client.post('/');
    clock.now = 20_500;
    await client.post('/');
    await client.get('/').expect(200, quota(0, 40));
    await client.get('/').set(as('bob')).expect(200, quota(2, 0));
    clock.now = 60_000;
    await client.get('/').expect(200, quota(1, 21));
  });

  it('takes classes, and leaves out a throttle that exempts the client', async () => {
    const client = meter([AnonRateThrottle], { throttleRates: { anon: '5/min' } });
    expect((await client.get('/')).body[0]).to.include({ scope: 'anon', remaining: 5 });
    await client.get('/').set(as('bob')).expect(200, []);
  });

  it('is a 503 when the store cannot say', async () => {
    const peek = () => ({ outcome: 'unavailable', usage: [] });
    await meter([burst], { throttleStore: Object.assign(new MemoryThrottleStore(), { peek }) })
      .get('/')
      .expect(503);
  });
});
