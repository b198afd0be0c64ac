import { expect } from 'chai';
import { openShop } from './shop.js';

const EMMA = { title: 'Emma', author: 'Jane Austen', isbn: '9780000000001' };

describe("the bookshop's resources", () => {
  let shop, anyone, alice, bob;
  beforeEach(async () => {
    shop = await openShop();
    [anyone, alice, bob] = await Promise.all([undefined, 'alice', 'bob'].map(shop.client));
  });

  it('let anyone search, filter and page the books', async () => {
    const { body } = await anyone
      .get('/api/v1/books/?search=of&genre=science&ordering=priceCents&page_size=1')
      .expect(200);

    expect(body.count).to.equal(2);
    expect(body.results.map(({ author }) => author)).to.deep.equal(['Michael Faraday']);
    expect(body.next).to.include('page=2');
  });

  it('let only its owner change a book', async () => {
    await anyone.post('/api/v1/books/').send(EMMA).expect(401);
    const created = await alice
      .post('/api/v1/books/')
      .send({ ...EMMA, ownerId: 2 })
      .expect(201);
    const path = new URL(created.headers.location).pathname;
    expect(created.body).to.include({ ...EMMA, ownerId: 1, inStock: true });

    await bob.patch(path).send({ priceCents: 1 }).expect(403);
    await bob.delete(path).expect(403);
    const { body } = await alice.patch(path).send({ priceCents: 500 }).expect(200);
    expect(body).to.include({ title: 'Emma', priceCents: 500 });
    await alice.delete(path).expect(204);
    await anyone.get(path).expect(404);
  });

  it('name every field that is wrong', async () => {
    await alice.post('/api/v1/books/').send(EMMA).expect(201);

    const { body } = await alice
      .post('/api/v1/books/')
      .send({ isbn: EMMA.isbn, title: '' })
      .expect(400);

    expect(body).to.have.keys('title', 'author', 'isbn');
  });

  it('let only staff restock', async () => {
    await alice.patch('/api/v1/books/1/').send({ inStock: false }).expect(200);
    await alice.post('/api/v1/books/1/restock/').expect(403);

    const { body } = await (
      await shop.client('carol')
    )
      .post('/api/v1/books/1/restock/')
      .expect(200);

    expect(body.inStock).to.equal(true);
  });

  it('keep reviews under their book, one for each user', async () => {
    const { body } = await alice.post('/api/v1/books/2/reviews/').send({ stars: 4 }).expect(201);

    expect(body.reviewer).to.deep.equal({ id: 1, username: 'alice' });
    await alice.post('/api/v1/books/2/reviews/').send({ stars: 1 }).expect(400);
    await anyone.get(`/api/v1/books/2/reviews/${body.id}/`).expect(200);
    await anyone.get(`/api/v1/books/1/reviews/${body.id}/`).expect(404);
    await anyone.get('/api/v1/books/99/reviews/').expect(404);
  });

  it('take orders from VIP members only, and show each their own', async () => {
    await anyone.get('/api/v1/orders/').expect(401);
    const refusal = await alice.post('/api/v1/orders/').send({ bookId: 1 }).expect(403);
    expect(refusal.body.code).to.equal('vip_only');

    await bob.post('/api/v1/orders/').send({ bookId: 99 }).expect(400);
    const { body } = await bob.post('/api/v1/orders/').send({ bookId: 1 }).expect(201);
    await shop.db.$client.execute('update users set isVip = 1');

    expect((await bob.get('/api/v1/orders/')).body.results).to.have.length(2);
    expect((await alice.get('/api/v1/orders/')).body.results).to.deep.equal([]);
    await alice.delete(`/api/v1/orders/${body.id}/`).expect(404);
  });

  it('keep a book that has been ordered', async () => {
    const { body } = await alice.delete('/api/v1/books/3/').expect(409);

    expect(body.code).to.equal('in_use');
  });
});
