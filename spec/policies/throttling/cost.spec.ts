import { expect } from 'chai';
import { ImproperlyConfigured, UserRateThrottle } from 'koa-rest-framework';
import { clientWith, statusesOf } from '../../support/policies.js';

const costing = (cost) =>
  clientWith({ throttles: [new UserRateThrottle({ rate: '10/min', cost })] });

/** The statuses of requests that have these costs. */
function spending(...costs) {
  const client = costing(async (request) => Number(request.queryParams.cost));
  return statusesOf(costs.length, (index) => client.get(`/?cost=${costs[index]}`));
}

describe('the cost of a request', () => {
  it('may be fixed', async () => {
    const client = costing(4);
    expect(await statusesOf(3, () => client.get('/'))).to.eql([200, 200, 429]);
  });

  it('may depend on the request, and a cheap one fits where a dear one did not', async () => {
    expect(await spending(7, 4, 3, 1)).to.eql([200, 429, 200, 429]);
  });

  it('may be nothing, which always fits', async () => {
    expect(await spending(0, 10, 0)).to.eql([200, 200, 200]);
  });

  it('may depend on the body', async () => {
    const client = costing(async (request) => (await request.parse()).length);
    expect(await statusesOf(2, () => client.post('/').send([1, 2, 3, 4, 5, 6]))).to.eql([200, 429]);
  });

  it('is refused for good, with no Retry-After, if it is above the whole limit', async () => {
    const { body, headers } = await costing(11).get('/').expect(429);
    expect(body.detail).to.include('waiting will not help');
    expect(headers).not.to.have.property('retry-after');
  });

  for (const cost of [-1, 1.5, NaN, '2']) {
    it(`cannot be the ${typeof cost} ${cost}`, async () => {
      expect(() => costing(cost)).to.throw(ImproperlyConfigured, 'cost');
      const client = costing(() => cost);
      await client.get('/').expect(500);
      expect(client.errors[0]).to.be.instanceOf(ImproperlyConfigured);
    });
  }
});
