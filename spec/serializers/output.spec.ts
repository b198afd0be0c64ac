import { expect } from 'chai';
import { ImproperlyConfigured, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { serve, viewOf } from '../support/views.js';
import { failureOf } from './support.js';

describe("a serializer's output", () => {
  const show = (schema, value) => serializer(z.object({ value: schema })).represent({ value });
  const Person = z.object({ name: z.string() });
  const [stored, shown] = [{ name: 'Ann', hash: 'secret' }, { name: 'Ann' }];

  it('has read-only fields, and neither write-only nor undeclared ones', async () => {
    const User = serializer(z.object({ id: z.int(), password: z.string() }), {
      readOnly: ['id'],
      writeOnly: ['password'],
    });
    expect(await User.represent({ id: 1, password: 'a', hash: 'b' })).to.deep.equal({ id: 1 });
    expect(await User.validate({ id: 1, password: 'a' })).to.deep.equal({ password: 'a' });
  });

  const CONTAINERS = {
    'an object': [Person, (each) => each],
    'a nullable object': [Person.nullish(), (each) => each],
    'a list': [z.array(Person), (each) => [each]],
    'a tuple': [z.tuple([z.int(), Person]), (each) => [1, each]],
    'a record': [z.record(z.string(), Person), (each) => ({ key: each })],
    'a union': [z.union([z.literal('nobody'), Person]), (each) => each],
    'an intersection': [Person.and(z.object({ age: z.int().optional() })), (each) => each],
    'a lazy schema': [z.lazy(() => Person), (each) => each],
    'a named schema': [Person.meta({ id: 'OutputSpecPerson' }), (each) => each],
  };
  for (const [title, [schema, wrap]] of Object.entries(CONTAINERS)) {
    it(`leaves out undeclared members inside ${title}`, async () => {
      expect(await show(schema, wrap(stored))).to.deep.equal({ value: wrap(shown) });
    });
  }

  it('has all that a field declared as open holds', async () => {
    for (const schema of [z.json(), z.unknown(), Person.loose()]) {
      expect(await show(schema, stored)).to.deep.equal({ value: stored });
    }
  });

  it('is not validated, nor given defaults', async () => {
    expect(await show(z.string().max(1), 'older data')).to.deep.equal({ value: 'older data' });
    expect(await show(z.string().default('a'), undefined)).to.deep.equal({});
  });

  it('reads the getters of a class, and the JSON form of a scalar', async () => {
    class Row {
      get id() {
        return { toJSON: () => 'abc' };
      }
    }
    const Item = serializer(z.object({ id: z.string() }));
    expect(await Item.represent(new Row())).to.deep.equal({ id: 'abc' });
  });

  it('fails rather than show a whole row where an id is declared', async () => {
    const error = await failureOf(show(z.int(), stored));
    expect(error).to.be.instanceOf(ImproperlyConfigured);
    expect(error.message).to.include('"value"').and.not.to.include('secret');
  });
});

describe('a computed field', () => {
  const withComputed = (computed) => serializer(z.object({ id: z.int() }), { computed });
  const rows = [
    { id: 1, cents: 150 },
    { id: 2, cents: 200 },
  ];

  it('sees the whole row, and may be async', async () => {
    const Item = withComputed({
      price: (row) => row.cents / 100,
      label: { get: async (row) => `#${row.id}` },
    });
    expect(await Item.representMany(rows)).to.deep.equal([
      { id: 1, price: 1.5, label: '#1' },
      { id: 2, price: 2, label: '#2' },
    ]);
  });

  it('is ignored on input', async () => {
    const values = await withComputed({ price: () => 1 }).validate({ id: 1, price: 0 });
    expect(values).to.deep.equal({ id: 1 });
  });

  it('can replace how a field is shown', async () => {
    expect(await withComputed({ id: ({ id }) => `#${id}` }).represent(rows[0])).to.deep.equal({
      id: '#1',
    });
  });

  it('sees the request', async () => {
    const Item = withComputed({ unit: (_row, { request }) => request.queryParams.unit });
    const { client } = serve(viewOf((request) => Item.represent(rows[0], { request })));
    await client.get('/?unit=kg').expect(200, { id: 1, unit: 'kg' });
  });

  it('has dates and big integers written as text, at any depth', async () => {
    const Item = withComputed({ last: () => ({ ids: [5n], at: new Date(0) }) });
    const { last } = await Item.represent(rows[0]);
    expect(last).to.deep.equal({ ids: ['5'], at: '1970-01-01T00:00:00.000Z' });
  });

  it('is worked out once for a page by getAll, and not at all for an empty one', async () => {
    const sizes = [];
    const getAll = (page) => (sizes.push(page.length), page.map(({ cents }) => cents));
    const Item = withComputed({ n: { getAll } });

    expect(await Item.representMany(rows)).to.deep.equal([
      { id: 1, n: 150 },
      { id: 2, n: 200 },
    ]);
    expect(await Item.representMany([])).to.deep.equal([]);
    expect(sizes).to.deep.equal([2]);
  });

  it("fails rather than give a row another's value when getAll skips one", async () => {
    const error = await failureOf(withComputed({ n: { getAll: () => [200] } }).representMany(rows));
    expect(error).to.be.instanceOf(ImproperlyConfigured);
    expect(error.message).to.include('one value for each row');
  });
});
