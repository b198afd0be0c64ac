import { expect } from 'chai';
import {
  ImproperlyConfigured,
  LimitOffsetPagination,
  MemorySource,
  PageNumberPagination,
} from 'koa-rest-framework';
import { idsOf, onEachSource, people, range, serveItems } from '../../support/sources.js';

const queryOf = (link) => link && new URL(link).search;

onEachSource('counted pages', (open) => {
  it('give each of 30 rows with one date once', async () => {
    const rows = range(1, 30).map((id) => ({ id: (id * 7) % 31, date: '2030-01-31' }));
    const source = await open('events', rows);
    const pageSizes = { pageSizeParam: 'limit' };

    for (const pagination of [new LimitOffsetPagination(), new PageNumberPagination(pageSizes)]) {
      const { walkBothWays } = serveItems(source, { pagination, orderingFields: ['date'] });

      expect(await walkBothWays('/items/?ordering=date&limit=7')).to.eql({
        forwards: range(1, 30),
        backwards: range(1, 30),
      });
    }
  });

  it('are a 404 for a huge page number, and cap a huge page size', async () => {
    const pagination = new PageNumberPagination({ pageSizeParam: 'size', maxPageSize: 4 });
    const { client, ids } = serveItems(await open('people', people(9)), { pagination });

    for (const page of ['99999999999999999999', '9'.repeat(400), '-1', '0', '1e30', '%00']) {
      await client.get(`/items/?page=${page}`).expect(404);
    }
    expect(await ids('/items/?size=99999999999999999999')).to.eql(range(1, 4));
  });

  it('never go above the most rows for a huge or negative limit or offset', async () => {
    const pagination = new LimitOffsetPagination({ defaultLimit: 2, maxLimit: 4 });
    const { ids } = serveItems(await open('people', people(9)), { pagination });

    expect(await ids('/items/?limit=-5000')).to.eql([1, 2]);
    expect(await ids('/items/?limit=99999999999999999999')).to.eql([1, 2, 3, 4]);
    expect(await ids('/items/?offset=1e30')).to.eql([1, 2]);
    expect(await ids(`/items/?offset=${'9'.repeat(400)}`)).to.eql([]);
  });

  it('take a huge limit where there is no most', async () => {
    const pagination = new LimitOffsetPagination({ maxLimit: null });
    const { ids } = serveItems(await open('people', people(3)), { pagination });

    expect(await ids(`/items/?offset=1&limit=${'9'.repeat(30)}`)).to.eql([2, 3]);
  });

  it('count only what the filters let through', async () => {
    const rows = people(9, (number) => ({ active: number % 2 === 0 }));
    const pagination = new PageNumberPagination({ pageSize: 3 });
    const { get } = serveItems(await open('people', rows), {
      pagination,
      filterFields: ['active'],
    });

    const page = await get('/items/?active=true&page=last');

    expect(page).to.deep.include({ count: 4, next: null, results: [{ id: 8 }] });
    expect(queryOf(page.previous)).to.equal('?active=true');
  });
});

describe('counted pages', () => {
  const serve = (count, pagination) => serveItems(new MemorySource(people(count)), { pagination });

  it('hold 25 rows by default, and 100 at most', async () => {
    expect(await serve(120, PageNumberPagination).ids('/items/?page_size=5')).to.have.length(25);
    expect(await serve(120, LimitOffsetPagination).ids('/items/')).to.have.length(25);
    expect(await serve(120, LimitOffsetPagination).ids('/items/?limit=999')).to.have.length(100);
  });

  it('make one empty page of no rows', async () => {
    const empty = { count: 0, next: null, previous: null, results: [] };

    expect(await serve(0, PageNumberPagination).get('/items/?page=last')).to.eql(empty);
    expect(await serve(0, LimitOffsetPagination).get('/items/')).to.eql(empty);
  });

  it('read, and link by, parameters of other names, and keep the rest of the query', async () => {
    const numbered = new PageNumberPagination({ pageSize: 2, pageParam: 'p' });
    const sliced = new LimitOffsetPagination({ limitParam: 'take', offsetParam: 'skip' });

    const second = await serve(9, numbered).get('/items/?a=1&a=%26&p=2');
    const slice = await serve(9, sliced).get('/items/?take=2&skip=1');

    expect([idsOf(second), queryOf(second.next)]).to.eql([[3, 4], '?a=1&a=%26&p=3']);
    expect([slice.previous, slice.next].map(queryOf)).to.eql(['?take=2', '?take=2&skip=3']);
  });

  it("come from the app's settings, unless a view has its own or none", async () => {
    const settings = { pagination: new PageNumberPagination({ pageSize: 2 }) };
    const source = new MemorySource(people(3));

    expect(await serveItems(source, {}, settings).ids('/items/')).to.eql([1, 2]);
    expect(await serveItems(source, { pagination: null }, settings).get('/items/')).to.have.length(
      3,
    );
  });

  it('refuse bad options at start-up', () => {
    for (const make of [
      () => new PageNumberPagination({ pageSize: 0 }),
      () => new PageNumberPagination({ pageSize: '10' }),
      () => new PageNumberPagination({ pageSize: 10, maxPageSize: 5 }),
      () => new PageNumberPagination({ page_size: 10 }),
      () => new LimitOffsetPagination({ maxLimit: -1 }),
      () => new LimitOffsetPagination({ defaultLimit: 10, maxLimit: 5 }),
    ]) {
      expect(make).to.throw(ImproperlyConfigured);
    }
  });
});
