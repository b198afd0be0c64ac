import { expect } from 'chai';
import fc from 'fast-check';
import { CursorPagination, MemorySource } from 'koa-rest-framework';
import { check } from '../../support/property.js';
import { idsOf, onEachSource, people, range, serveItems } from '../../support/sources.js';

const FIELDS = ['name', 'score', 'active', 'seenAt'];
const pagination = new CursorPagination({ pageSize: 2, pageSizeParam: 'size' });
const encoded = (parts) => Buffer.from(JSON.stringify(parts)).toString('base64url');

onEachSource('cursor pages', (open) => {
  it('give each of 120 rows once, both ways, through ties, nulls and microseconds', async () => {
    const microsecond = (id) => (id % 5 === 0 ? null : id % 4 === 0 ? 1 + (id % 3) : 0);
    const at = (id) =>
      microsecond(id) === null ? null : `2030-01-31T12:00:00.00000${microsecond(id)}Z`;
    const all = range(1, 120);
    const rows = all.map((id) => ({ id, at: at(id) }));
    const { walkBothWays } = serveItems(await open('events', rows), {
      pagination,
      orderingFields: ['at'],
    });
    const rising = [0, 1, 2, 3, null].flatMap((n) => all.filter((id) => microsecond(id) === n));

    for (const [ordering, ids] of Object.entries({ at: rising, '-at': rising.toReversed() })) {
      for (const size of [50, 7]) {
        const walked = await walkBothWays(`/items/?ordering=${ordering}&size=${size}`);

        expect(walked).to.eql({ forwards: ids, backwards: ids });
      }
    }
  });

  it('give each row once, in order, for any rows, order and size', async () => {
    const person = fc.record({
      name: fc.constantFrom('', 'a', 'B', 'é,"'),
      score: fc.option(fc.nat(2), { freq: 3 }),
      active: fc.boolean(),
      seenAt: fc.option(fc.constantFrom(new Date(0), new Date(1)), { freq: 3 }),
    });
    const orders = fc
      .shuffledSubarray([...FIELDS, 'id'], { minLength: 1 })
      .chain((names) => fc.tuple(...names.map((name) => fc.constantFrom(name, `-${name}`))));
    const sizes = fc.integer({ min: 1, max: 4 });

    await check(
      fc.asyncProperty(fc.array(person), orders, sizes, async (list, ordering, size) => {
        const rows = people(list.length, (number) => list[number - 1]);
        const source = await open('people', rows);
        const order = [...ordering, ordering.at(-1).startsWith('-') ? '-id' : 'id'];
        const ids = idsOf(await source.find({ order }));

        const { walkBothWays } = serveItems(source, { pagination, ordering });

        expect(await walkBothWays(`/items/?size=${size}`)).to.eql({
          forwards: ids,
          backwards: ids,
        });
      }),
      25,
    );
  });

  it('are not shifted by inserts and deletes, even of the row that a cursor marks', async () => {
    const rows = people(6, (score) => ({ score }));
    const source = await open('people', rows);
    const { get, ids } = serveItems(source, { pagination, ordering: ['score'] });
    const { next } = await get('/items/');

    await source.delete({ where: { id: 2 } });
    await source.createMany(people(9, () => ({ score: 0 })).slice(6));

    expect(await ids(next)).to.eql([3, 4]);
  });

  it('have no link to where rows no longer are, and a way back from an emptied page', async () => {
    const source = await open('people', people(6));
    const { get, ids, walk } = serveItems(source, { pagination });
    const [first, second] = await walk('/items/');

    await source.delete({ where: { id__in: [1, 2, 5, 6] } });

    expect(await get(first.next)).to.include({ previous: null, next: null });
    const emptied = await get(second.next);
    expect(emptied).to.deep.include({ next: null, results: [] });
    expect(await ids(emptied.previous)).to.eql([3, 4]);
  });

  it('stay within the filters, wherever a cursor points', async () => {
    const rows = people(6, (id) => ({ active: id % 2 === 0, score: id < 4 ? id : null }));
    const statics = { pagination, ordering: ['score'], filterFields: ['active'] };
    const { walkBothWays } = serveItems(await open('people', rows), statics);

    expect(await walkBothWays('/items/?active=true&size=1')).to.eql({
      forwards: [2, 4, 6],
      backwards: [2, 4, 6],
    });
  });

  it('answer 200 or 404 to any mangled cursor', async () => {
    const source = await open('people', people(3));
    const { client } = serveItems(source, { pagination, ordering: FIELDS });
    const sound = [[...FIELDS, 'id'].join(), '>', 'a', '1', 'true', '2030-01-31T12:00:00Z', '1'];
    const part = fc.oneof(
      fc.constantFrom(null, '<=', 'constructor', '\0', '\ud83d', '9'.repeat(30), '2147483648'),
      fc.constantFrom('0001-01-01', '9999-12-31T23:59:59.999999Z', '0000-01-01', '-0'),
      fc.jsonValue({ maxDepth: 1 }),
    );
    const cursors = fc.oneof(
      {
        arbitrary: fc.tuple(fc.nat(6), part).map(([at, value]) => encoded(sound.with(at, value))),
        weight: 4,
      },
      fc.nat(100).map((length) => encoded(sound).slice(0, length)),
      fc.jsonValue({ maxDepth: 1 }).map(encoded),
      fc.string(),
    );
    await client
      .get('/items/')
      .query({ cursor: encoded(sound) })
      .expect(200);

    await check(
      fc.asyncProperty(cursors, async (cursor) => {
        expect((await client.get('/items/').query({ cursor })).status).to.be.oneOf([200, 404]);
      }),
    );
  });
});

describe('a cursor', () => {
  it('is refused under another order', async () => {
    const source = new MemorySource(people(5));
    const { client, get } = serveItems(source, { pagination, orderingFields: ['id'] });
    const { search } = new URL((await get('/items/')).next);

    const { body } = await client.get(`/items/${search}&ordering=-id`).expect(404);

    expect(body.code).to.equal('invalid_cursor');
  });

  it('goes on working as clients have kept it', async () => {
    const { ids } = serveItems(new MemorySource(people(5)), { pagination });

    expect(await ids('/items/?cursor=WyJpZCIsIj4iLCIyIl0')).to.eql([3, 4]);
  });

  it('can go by another name', async () => {
    const named = new CursorPagination({ pageSize: 2, cursorParam: 'from' });
    const { get, ids } = serveItems(new MemorySource(people(3)), { pagination: named });

    const { next } = await get('/items/');

    expect([...new URL(next).searchParams.keys()]).to.eql(['from']);
    expect(await ids(next)).to.eql([3]);
  });

  it('names a row whose sort key is too long for a link, for as long as the row stays put', async () => {
    const source = new MemorySource(
      people(3, (number) => ({ name: 'x'.repeat(20_000) + (9 - number) })),
    );
    const { client, get, walkBothWays } = serveItems(source, {
      pagination: new CursorPagination({ pageSize: 1 }),
      ordering: ['name'],
    });

    expect(await walkBothWays('/items/')).to.eql({ forwards: [3, 2, 1], backwards: [3, 2, 1] });

    const { search } = new URL((await get('/items/')).next);
    await source.update({ where: { id: 3 } }, { name: 'y' });
    await client.get(`/items/${search}`).expect(404);
  });

  it('names the field whose value it cannot hold, rather than lose rows', async () => {
    const source = new MemorySource(people(3), { fields: { name: 'date' } });
    const { app, client } = serveItems(source, { pagination, ordering: ['name'] });

    await client.get('/items/').expect(500);

    expect(app.errors[0].message).to.include('"name"');
  });
});
