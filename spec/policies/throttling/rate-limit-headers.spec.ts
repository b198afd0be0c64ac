import { expect } from 'chai';
import {
  ImproperlyConfigured,
  NotFound,
  UserRateThrottle,
  restFramework,
} from 'koa-rest-framework';
import { WhoView, clientWith, stoppedClock } from '../../support/policies.js';

const limit = (scope, rate) => new UserRateThrottle({ scope, rate });

describe('the RateLimit headers', () => {
  it('give the policy, what is left, and the seconds until there is more', async () => {
    const { clock, throttleStore } = stoppedClock();
    const client = clientWith({ throttleStore, throttles: [limit('burst', '20/10s')] });
    for (let count = 0; count < 12; count++) await client.get('/');
    clock.now = 6001;
    await client
      .get('/')
      .expect('RateLimit', '"burst";r=7;t=4')
      .expect('RateLimit-Policy', '"burst";q=20;w=10');
  });

  it('list every limit, on a refusal too', async () => {
    const client = clientWith({
      throttleStore: stoppedClock().throttleStore,
      throttles: [limit('burst', '1/min'), limit('daily', '5/day')],
    });
    for (const status of [200, 429]) {
      const { headers } = await client.get('/').expect(status);
      expect(headers.ratelimit).to.equal('"burst";r=0;t=60, "daily";r=4;t=86400');
      expect(headers['ratelimit-policy']).to.equal('"burst";q=1;w=60, "daily";q=5;w=86400');
    }
  });

  it("stay on a handler's error", async () => {
    class Missing extends WhoView {
      get = () => Promise.reject(new NotFound());
    }
    await clientWith({ throttles: [limit('a', '2/min')] }, Missing)
      .get('/')
      .expect(404)
      .expect('RateLimit', /r=1/);
  });

  for (const [what, throttles, policy] of [
    ['quote a scope', [limit('a "b" \\', '1/s')], '"a \\"b\\" \\\\";q=1;w=1'],
    [
      'tell the windows of one scope apart',
      [limit('a', '1/s'), limit('a', '9/min')],
      '"a-1s";q=1;w=1, "a-60s";q=9;w=60',
    ],
    [
      'tell apart limits of one scope and window',
      [limit(undefined, '1/min'), limit(undefined, '9/min')],
      '"user-60s";q=1;w=60, "user-60s-2";q=9;w=60',
    ],
  ]) {
    it(what, async () => {
      await clientWith({ throttles }).get('/').expect('RateLimit-Policy', policy);
    });
  }

  it('are left out while the store admits without counting', async () => {
    const { throttleStore } = stoppedClock();
    throttleStore.consume = () => ({ outcome: 'allowed', usage: [] });
    const client = clientWith({ throttleStore, throttles: [limit('a', '1/min')] });
    const { headers } = await client.get('/').expect(200);
    expect(headers).not.to.have.any.keys('ratelimit', 'ratelimit-policy');
  });

  for (const [rateLimitHeaders, state] of [
    ['draft-10', '"burst";r=1;t=10, "day";r=4;t=86400, "Day";r=8;t=86400'],
    ['draft-12', '"burst";a=1;w=10, "day-86400s";a=4;w=86400, "Day-86400s-2";a=8;w=86400'],
  ]) {
    it(`follow ${rateLimitHeaders} in their parameters, and in which names are the same`, async () => {
      const { throttleStore } = stoppedClock();
      const throttles = [limit('burst', '2/10s'), limit('day', '5/day'), limit('Day', '9/day')];
      await clientWith({ rateLimitHeaders, throttleStore, throttles })
        .get('/')
        .expect('RateLimit', state)
        .expect('RateLimit-Policy', /^"burst";q=2;w=10, /);
    });
  }

  it('follow no other draft', () => {
    for (const rateLimitHeaders of ['draft-7', 'toString', true]) {
      expect(() => restFramework({ rateLimitHeaders })).to.throw(ImproperlyConfigured, 'draft-12');
    }
  });

  it('can be replaced', async () => {
    const rateLimitHeaders = ([{ remaining }]) => ({ 'X-RateLimit-Remaining': String(remaining) });
    const { headers } = await clientWith({
      rateLimitHeaders,
      throttles: [limit('a', '3/min')],
    }).get('/');
    expect(headers)
      .to.include({ 'x-ratelimit-remaining': '2' })
      .and.not.have.any.keys('ratelimit', 'ratelimit-policy');
  });

  it('can be switched off, which leaves Retry-After', async () => {
    const client = clientWith({ rateLimitHeaders: false, throttles: [limit('a', '1/min')] });
    await client.get('/').expect(200);
    const { headers } = await client.get('/').expect(429);
    expect(headers)
      .to.include.keys('retry-after')
      .and.not.have.any.keys('ratelimit', 'ratelimit-policy');
  });
});
