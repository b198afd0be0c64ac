import { expect } from 'chai';
import { tokens, users } from '../../example-app/database/schema.js';
import { openShop } from './shop.js';

const ALICE = { username: 'alice', password: 'alice-pw' };

describe("the bookshop's accounts", () => {
  let shop;
  beforeEach(async () => (shop = await openShop()));

  it('say who holds a token, and refuse an anonymous caller with 401', async () => {
    const { body } = await (await shop.client('alice')).get('/api/v1/me/').expect(200);

    expect(body).to.deep.equal({ id: 1, username: 'alice', isStaff: false, isVip: false });
    await (await shop.client()).get('/api/v1/me/').expect(401).expect('WWW-Authenticate', 'Token');
  });

  it('name the plan in version 2, and know no version 3', async () => {
    const bob = await shop.client('bob');

    await bob.get('/api/v2/me/').expect({ id: 2, username: 'bob', isStaff: false, plan: 'vip' });
    await bob.get('/api/v3/me/').expect(404);
  });

  it('store neither a password nor a token as it was given', async () => {
    const { body } = await (await shop.client()).post('/api/v1/auth/token/').send(ALICE);

    const stored = [await shop.db.select().from(users), await shop.db.select().from(tokens)];

    expect(stored.map((rows) => rows.length)).to.deep.equal([3, 1]);
    expect(JSON.stringify(stored)).to.not.include('alice-pw').and.not.include(body.token);
  });

  it('log in and out by session, after which the old cookie is nobody', async () => {
    const browser = await shop.client();
    const login = await browser.post('/api/v1/auth/login/').send(ALICE).expect(200);
    const cookie = login.headers['set-cookie'].at(-1).split(';')[0];
    const thief = (await shop.client()).set('Cookie', cookie);
    await thief.get('/api/v1/me/').expect(200);

    await browser.post('/api/v1/auth/logout/').expect(403);
    await browser.post('/api/v1/auth/logout/').set('X-CSRFToken', login.body.csrfToken).expect(204);

    await thief.get('/api/v1/me/').expect(401);
  });

  it('stop taking passwords from an address after ten wrong ones', async () => {
    const guesser = await shop.client();
    for (let guess = 0; guess < 10; guess++) {
      await guesser
        .post('/api/v1/auth/token/')
        .send({ ...ALICE, password: `guess-${guess}` })
        .expect(400);
    }

    await guesser.post('/api/v1/auth/token/').send(ALICE).expect(429);
    await guesser.get('/api/v1/me/').auth('alice', 'alice-pw').expect(429);
    await guesser.get('/api/v1/books/').expect(200);
  });
});
