import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import fc from 'fast-check';
import { orders } from '../../example-app/database/schema.js';
import { listen } from '../support/app.js';
import { FORM, JSON_TYPE, MULTIPART, until } from '../support/bodies.js';
import { check } from '../support/property.js';
import { send } from '../support/raw-request.js';
import { requestsOf } from './generated-requests.js';
import { openShop } from './shop.js';

/** Alice owns the first book, Bob is a VIP and wrote its review, and Carol is staff. */
const USERS = ['alice', 'bob', 'carol'];
const CALLERS = ['anonymous', ...USERS.flatMap((name) => [`${name} token`, `${name} session`])];
/** Each comes before the tables that refer to it. */
const TABLES = ['books', 'reviews', 'orders', 'sessions', 'tokens'];

describe('requests to the bookshop that are generated from its document', function () {
  this.timeout(this.timeout() * 4);
  const credentials = { anonymous: {} };
  let shop, server, uploadDir, documents;

  before(async () => {
    uploadDir = mkdtempSync(join(tmpdir(), 'bookshop-uploads-'));
    const rate = '1000000/s';
    const throttleRates = { anon: rate, user: rate, orders: rate };
    shop = await openShop({ uploadDir, throttleRates, authFailureRate: rate, numProxies: 1 });
    server = await listen(shop.app);

    const anyone = await shop.client();
    const documentOf = async (version) => (await anyone.get(`/api/${version}/openapi.json`)).body;
    documents = await Promise.all(['v1', 'v2'].map(documentOf));
    for (const username of USERS) {
      const post = async (path) =>
        (await shop.client()).post(path).send({ username, password: `${username}-pw` });
      const { token } = (await post('/api/v1/auth/token/')).body;
      const { headers, body } = await post('/api/v1/auth/login/');
      const Cookie = headers['set-cookie'].at(-1).split(';')[0];
      credentials[`${username} token`] = { Authorization: `Token ${token}` };
      credentials[`${username} session`] = { Cookie, 'X-CSRFToken': body.csrfToken };
    }

    await shop.db
      .insert(orders)
      .values(Array.from({ length: 24 }, () => ({ userId: 2, bookId: 3, quantity: 1 })));
    await run(TABLES.map((table) => `create table first_${table} as select * from ${table}`));
  });

  after(async () => {
    await server.close();
    rmSync(uploadDir, { recursive: true });
  });

  const run = (statements) => shop.db.$client.executeMultiple(statements.join(';'));
  /** So that a request which fails does so by itself, and can be shrunk and repeated. */
  const restore = () =>
    run([
      ...TABLES.toReversed().map((table) => `delete from ${table}`),
      ...TABLES.map((table) => `insert into ${table} select * from first_${table}`),
    ]);

  /** Checks each operation in turn, and gives what was sent with the status that it got. */
  async function explore(spoilt, runs) {
    const [first, second] = documents.map((document) => requestsOf(document, { spoilt }));
    const outcomes = [];
    for (const [index, { id, requests }] of first.entries()) {
      const inputs = [fc.oneof(requests, second[index].requests), fc.constantFrom(...CALLERS)];
      const property = fc.asyncProperty(...inputs, async (request, caller) => {
        const headers = { ...credentials[caller], ...request.headers };
        const { status, text } = await send(server.port, { ...request, headers }).finally(restore);

        expect(shop.errors.splice(0).map((error) => error.stack)).to.deep.equal([]);
        expect(status, text).to.be.below(500);
        await until(() => readdirSync(uploadDir).length === 0);
        outcomes.push({ id, caller, status, ...request.headers });
      });
      // Each request to these costs a password hash.
      await check(property, /^(token|login)Post$/.test(id) ? runs / 4 : runs);
    }
    return { outcomes, ids: first.map(({ id }) => id) };
  }

  const distinct = (outcomes, key) => [...new Set(outcomes.map((outcome) => outcome[key]))];

  it('meet no fault as they are, and succeed for every operation, caller and type', async () => {
    const { outcomes, ids } = await explore(false, 32);

    const successes = outcomes.filter(({ status }) => status < 300);
    expect(successes.length / outcomes.length).to.be.above(0.3);
    expect(distinct(successes, 'id')).to.have.members(ids);
    expect(distinct(successes, 'caller')).to.have.members(CALLERS);
    expect(distinct(successes, 'Accept')).to.have.members([JSON_TYPE, 'text/html']);
    expect(distinct(successes, 'Content-Type')).to.include.members([JSON_TYPE, FORM, MULTIPART]);
  });

  it('meet no fault when spoilt, at whichever step they are refused', async () => {
    const { outcomes } = await explore(true, 48);

    const successes = outcomes.filter(({ status }) => status < 300);
    expect(successes.length / outcomes.length).to.be.above(0.1);
    expect(distinct(outcomes, 'status')).to.include.members([201, 400, 401, 403, 404, 405, 406]);
  });
});
