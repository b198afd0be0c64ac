import { rejects } from 'node:assert/strict';
import { expect } from 'chai';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import {
  ImproperlyConfigured,
  IsAuthenticated,
  MemorySource,
  ObtainTokenView,
  TokenAuthentication,
  TokenStore,
} from 'koa-rest-framework';
import { TOKEN_KEY, TOKEN_RECORD } from '../formats/samples.js';
import { apiClient } from '../support/app.js';
import { routesOf } from '../support/routes.js';
import { onReturningDatabases, onEachSource, tableSource } from '../support/sources.js';
import { viewOf } from '../support/views.js';

const [ADA, BOB, INACTIVE] = [{ id: 1 }, { id: 2 }, { id: 3, isActive: false }];
const getUser = (id) => [ADA, BOB, INACTIVE].find((user) => user.id === id) ?? null;

function serve(tokens) {
  const verify = (name, password) => (name === 'ada' && password === 'right' ? ADA : null);
  const routes = routesOf({
    '/token': ObtainTokenView.asView({ verify, issueToken: tokens.issue }),
    '/me': viewOf((request) => request.user).asView(),
  });
  const authenticators = [new TokenAuthentication({ verify: tokens.verify })];
  const settings = { authenticators, permissions: [IsAuthenticated] };
  const client = apiClient(settings, routes);
  return { client, me: (key) => client.get('/me').set('Authorization', `Token ${key}`) };
}

const expire = (source, { digest }) =>
  source.update({ where: { digest } }, { expiresAt: new Date(Date.now() - 1000) });

onEachSource('a TokenStore', (open) => {
  let source, tokens, client, me;
  beforeEach(async () => {
    source = await open('tokens');
    tokens = new TokenStore(source, { getUser });
    ({ client, me } = serve(tokens));
  });

  it('trades a password for a key that then authenticates', async () => {
    await client.post('/token').send({ username: 'ada', password: 'wrong' }).expect(400);
    const { body } = await client.post('/token').send({ username: 'ada', password: 'right' });

    expect(body.token).to.match(/^[\w-]{43}$/);
    await me(body.token).expect(200, ADA);
    expect(await source.count()).to.equal(1);
  });

  it('stores nothing that lets anybody in', async () => {
    const key = await tokens.issue(ADA);
    const [record] = await source.find();

    expect(JSON.stringify(record)).not.to.include(key);
    await me(record.digest).expect(401);
    await me(record.digest.replace('sha256:', '')).expect(401);
  });

  it('knows no other key', async () => {
    await source.create(TOKEN_RECORD);

    for (const key of ['', '%', '\0', TOKEN_KEY.toLowerCase(), `${TOKEN_KEY}=`]) {
      expect(await tokens.verify(key)).to.equal(null);
    }
  });

  it('refuses the token of a user who is gone or inactive', async () => {
    await me(await tokens.issue({ id: 99 })).expect(401);
    await me(await tokens.issue(INACTIVE)).expect(401);
  });

  it('gives a token 30 days, unless the store or the call says otherwise', async () => {
    const brief = new TokenStore(source, { getUser, lifetime: 60 });
    const secondsOf = ({ createdAt, expiresAt }) => expiresAt && (expiresAt - createdAt) / 1000;

    expect(secondsOf(await tokens.create(ADA))).to.equal(30 * 86_400);
    expect(secondsOf(await brief.create(ADA))).to.equal(60);
    expect(secondsOf(await brief.create(ADA, { lifetime: 5 }))).to.equal(5);
    expect(secondsOf(await brief.create(ADA, { lifetime: null }))).to.equal(null);
  });

  it('refuses an expired token, leaves it out of the list, and purges it alone', async () => {
    const old = await tokens.create(ADA, { name: 'old' });
    await tokens.create(ADA, { name: 'live' });
    await source.create(TOKEN_RECORD);
    await expire(source, old);

    await me(old.key).expect(401);
    expect((await tokens.list(ADA)).map(({ name }) => name)).to.have.members(['laptop', 'live']);
    expect(await tokens.purge()).to.equal(1);
    expect(await source.count()).to.equal(2);
  });

  it("revokes one key, and leaves the user's others", async () => {
    const [phone, laptop] = [await tokens.issue(ADA), await tokens.issue(ADA)];

    expect([await tokens.revoke(phone), await tokens.revoke(phone)]).to.eql([true, false]);

    await me(phone).expect(401);
    await me(laptop).expect(200);
  });

  it("revokes by digest only for the token's own user", async () => {
    const { key, digest } = await tokens.create(ADA);

    expect(await tokens.revokeByDigest(BOB, digest)).to.equal(false);
    await me(key).expect(200);
    expect(await tokens.revokeByDigest(ADA, digest)).to.equal(true);
    await me(key).expect(401);
  });

  it("revokes all of one user's tokens, and nobody's for a user with no id", async () => {
    const [ada, , bob] = await Promise.all([ADA, ADA, BOB].map(tokens.issue));

    await rejects(tokens.revokeAll({}), ImproperlyConfigured);
    expect(await tokens.revokeAll(ADA)).to.equal(2);

    await me(ada).expect(401);
    await me(bob).expect(200);
  });

  it("revokes all of a user's tokens but one", async () => {
    const [kept, other, bob] = await Promise.all([ADA, ADA, BOB].map(tokens.issue));

    expect(await tokens.revokeAll(ADA, { except: kept })).to.equal(1);

    await me(kept).expect(200);
    await me(other).expect(401);
    await me(bob).expect(200);
  });

  it('issues no token to a user with no id', async () => {
    await rejects(tokens.issue({ name: 'ada' }), ImproperlyConfigured);

    expect(await source.count()).to.equal(0);
  });
});

onReturningDatabases('a TokenStore whose table holds ids and times as text', (database) => {
  const isSqlite = database.dialect === 'sqlite';
  const { text } = isSqlite ? lite : pg;
  const time = () => (isSqlite ? text() : pg.timestamp({ mode: 'string' }));
  const table = (isSqlite ? lite.sqliteTable : pg.pgTable)('tokens', {
    digest: text().primaryKey(),
    userId: text(),
    name: text(),
    createdAt: time(),
    expiresAt: time(),
  });
  const type = table.createdAt.getSQLType();
  const columns = `digest text, "userId" text, name text, "createdAt" ${type}, "expiresAt" ${type}`;

  const zone = process.env.TZ;
  before(() => (process.env.TZ = 'Pacific/Auckland'));
  after(() => (zone === undefined ? delete process.env.TZ : (process.env.TZ = zone)));

  let source, tokens;
  beforeEach(async () => {
    source = await tableSource(database, table, columns);
    tokens = new TokenStore(source, { getUser: (id) => getUser(Number(id)), lifetime: 600 });
  });

  it('revokes the tokens of a user whose id is a number', async () => {
    await tokens.issue(ADA);

    expect(await tokens.revokeAll(ADA)).to.equal(1);
  });

  it('expires a token on time, whatever the zone of the process', async () => {
    const token = await tokens.create(ADA);

    expect(token.expiresAt.getTime()).to.be.closeTo(Date.now() + 600_000, 60_000);
    expect(await tokens.verify(token.key)).to.equal(ADA);
    await expire(source, token);
    expect(await tokens.verify(token.key)).to.equal(null);
    expect(await tokens.purge()).to.equal(1);
  });
});

describe('setting up a TokenStore', () => {
  const make = (source, options) => () => new TokenStore(source, { getUser, ...options });

  it('needs a source that has the fields of a token, with times that it can compare', () => {
    const lacking = Object.assign(new MemorySource(), { field: () => undefined });
    const numeric = new MemorySource([], { fields: { expiresAt: 'integer' } });

    expect(make([])).to.throw(ImproperlyConfigured, 'a data source');
    expect(make(lacking)).to.throw(ImproperlyConfigured, '"digest"');
    expect(make(numeric)).to.throw(ImproperlyConfigured, '"expiresAt"');
  });

  it('needs getUser, and a lifetime in whole seconds that ends on a date', () => {
    expect(make(new MemorySource(), { getUser: null })).to.throw(ImproperlyConfigured, 'getUser');
    for (const lifetime of [0, 1.5, '30d', Number.MAX_SAFE_INTEGER]) {
      expect(make(new MemorySource(), { lifetime })).to.throw(ImproperlyConfigured, '"lifetime"');
    }
  });

  it('takes an expiry that it cannot read as past', async () => {
    const source = new MemorySource([{ ...TOKEN_RECORD, expiresAt: 'never' }]);

    expect(await make(source)().verify(TOKEN_KEY)).to.equal(null);
  });
});
