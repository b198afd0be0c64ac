import { expect } from 'chai';
import fc from 'fast-check';
import { BaseThrottle, UserRateThrottle } from 'koa-rest-framework';
import { clientWith, stoppedClock } from '../../support/policies.js';
import { check } from '../../support/property.js';

const cost = (request) => Number(request.queryParams.cost);
const limit = (rate) => new UserRateThrottle({ rate, cost });

/** Gives a function that sends a request at a time, and gives its Retry-After or else its status. */
function timeline(...throttles) {
  const { clock, throttleStore } = stoppedClock();
  const client = clientWith({ throttles, throttleStore });
  return async (ms, spent = 1) => {
    clock.now = ms;
    const { status, headers } = await client.get(`/?cost=${spent}`);
    return headers['retry-after'] ?? status;
  };
}

describe('Retry-After', () => {
  it('counts down, rounded up, to the moment when the oldest request leaves', async () => {
    const at = timeline(limit('2/min'));
    expect([await at(0), await at(30_000)]).to.eql([200, 200]);
    expect([await at(30_000), await at(58_999), await at(59_999)]).to.eql(['30', '2', '1']);
    expect([await at(60_000), await at(60_000)]).to.eql([200, '30']);
  });

  it('is the longest wait of the limits that refuse', async () => {
    const at = timeline(limit('1/min'), limit('1/hour'), limit('1/s'), limit('9/day'));
    expect([await at(0), await at(0)]).to.eql([200, '3600']);
  });

  it('waits for as many requests to leave as the cost needs', async () => {
    const at = timeline(limit('3/min'));
    for (const ms of [0, 10_000, 20_000]) await at(ms);
    expect([await at(20_000, 2), await at(70_000, 2)]).to.eql(['50', 200]);
  });

  it('is always enough, and a second less never is', async () => {
    const rate = fc
      .tuple(fc.integer({ min: 3, max: 6 }), fc.integer({ min: 1, max: 20 }))
      .map(([count, seconds]) => `${count}/${seconds}s`);
    const steps = fc.array(fc.tuple(fc.nat(2500), fc.integer({ min: 1, max: 3 })), {
      minLength: 4,
      maxLength: 8,
    });
    await check(
      fc.asyncProperty(
        fc.array(rate, { minLength: 1, maxLength: 3 }),
        steps,
        async (rates, requests) => {
          const at = timeline(...rates.map(limit));
          let now = 0;
          for (const [pause, spent] of requests) {
            const answer = await at((now += pause), spent);
            if (answer === 200) continue;
            now += Number(answer) * 1000;
            expect(await at(now - 1000, spent)).to.equal('1');
            expect(await at(now, spent)).to.equal(200);
          }
        },
      ),
      25,
    );
  });
});

describe('Retry-After with a throttle that decides by itself', () => {
  class Closes extends BaseThrottle {
    calls = 0;
    constructor(private seconds) {
      super();
    }
    allowRequest = () => this.calls++ === 0;
    wait = async () => this.seconds;
  }

  for (const [waits, expected] of [
    [[41.5], '60'],
    [[90.5, 70], '91'],
    [[null], 429],
    [[90, undefined], 429],
    [[Infinity], 429],
  ]) {
    const outcome = expected === 429 ? 'left out' : expected;
    it(`is ${outcome} for waits of ${waits.map(String)} beside a full minute`, async () => {
      const at = timeline(...waits.map((seconds) => new Closes(seconds)), limit('1/min'));
      expect([await at(0), await at(0)]).to.eql([200, expected]);
    });
  }
});
