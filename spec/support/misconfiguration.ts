import { expect } from 'chai';
import { ImproperlyConfigured } from 'koa-rest-framework';

/** Expects a 500 and an emitted error, which names the fix, for a request and for the next one. */
export async function expectMisconfigured(client, fix) {
  await client.get('/a').expect(500);
  await client.get('/a').expect(500);

  expect(client.errors).to.have.length(2);
  expect(client.errors[0]).to.be.instanceOf(ImproperlyConfigured);
  expect(client.errors[0].message).to.include(fix);
}
