import { expect } from 'chai';
import { MemorySource, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { REQUIRED, UNKNOWN, errorsOf, failingPaths, serving, validating } from './support.js';

describe("a serializer's fields", () => {
  const Post = serializer(
    z.object({
      id: z.int(),
      title: z.string().trim().min(1).max(10),
      status: z.enum(['draft', 'live']).default('draft'),
      note: z.string().nullish(),
    }),
    { readOnly: ['id'] },
  );

  it('come back transformed, with defaults, and without what is read-only or unknown', async () => {
    const values = await Post.validate({ id: 'anything', title: ' Hi ', isAdmin: true });
    expect(values).to.deep.equal({ title: 'Hi', status: 'draft' });
  });

  it('are all reported at once', async () => {
    const errors = await errorsOf(Post.validate({ status: 'gone', note: 5 }));
    expect(errors).to.have.keys('title', 'status', 'note');
    expect(errors.title).to.deep.equal(REQUIRED);
  });

  it('tell null from a missing value', async () => {
    expect(await Post.validate({ title: 'a', note: null })).to.have.property('note', null);
    const errors = await errorsOf(Post.validate({ title: null, status: null }));
    expect(errors).to.have.keys('title', 'status');
    expect(errors.title[0]).to.include('null');
  });

  it("keep the app's own message for a missing value", async () => {
    const Named = serializer(z.object({ name: z.string('Tell us your name.') }));
    expect(await errorsOf(Named.validate({}))).to.deep.equal({ name: ['Tell us your name.'] });
  });

  it('are required even if their schema coerces or preprocesses', async () => {
    const Lenient = serializer(
      z.object({ a: z.coerce.string(), b: z.preprocess((value) => value, z.string()) }),
    );
    expect(await errorsOf(Lenient.validate({}))).to.deep.equal({ a: REQUIRED, b: REQUIRED });
  });

  it('are required by the schema, whatever a "jsonSchema" leaves out', async () => {
    const jsonSchema = { type: 'object', properties: { name: { type: 'string' } } };
    const Named = serializer(z.object({ name: z.string() }), { jsonSchema });
    expect(await errorsOf(Named.validate({}))).to.deep.equal({ name: REQUIRED });
  });

  it('get a default that is made afresh each time', async () => {
    let next = 0;
    const Counted = serializer(z.object({ n: z.int().default(() => next++) }));
    const [first, second] = await Counted.validateMany([{}, {}]);
    expect(second.n).to.equal(first.n + 1);
  });

  it('must be in an object', async () => {
    for (const body of [null, undefined, 'text', 5, [{ title: 'a' }]]) {
      const errors = await errorsOf(Post.validate(body));
      expect(errors).to.deep.equal({ non_field_errors: ['Send an object.'] });
    }
  });

  it('keep their stored values on a PATCH that omits them, and their constraints', async () => {
    const source = new MemorySource([{ id: 1, title: 'Old', status: 'live' }]);
    const client = serving(source, Post);

    await client.patch('/items/1/').send({ title: 'New' }).expect(200);
    const { body } = await client.patch('/items/1/').send({ title: 'Far too long' }).expect(400);

    expect(body).to.have.keys('title');
    expect(await source.find()).to.deep.equal([{ id: 1, title: 'New', status: 'live' }]);
  });

  it('can be validated in a plain APIView', async () => {
    const client = validating(Post);
    await client.post('/').send({ title: 'Hi' }).expect(200, { title: 'Hi', status: 'draft' });
    await client.post('/').send({}).expect(400, { title: REQUIRED });
  });

  describe('in a schema that changes the object as a whole', () => {
    const Range = z
      .object({ low: z.int(), high: z.int() })
      .overwrite(({ low, high }) => ({ low, high: Math.min(high, 10) }));

    it('are changed by it', async () => {
      const values = await serializer(Range).validate({ low: 1, high: 99 });
      expect(values).to.deep.equal({ low: 1, high: 10 });
    });

    it('are validated on top of the stored row for a PATCH', async () => {
      const instance = { low: 1, high: 2 };
      const values = await serializer(Range).validatePartial({ high: 99 }, { instance });
      expect(values).to.deep.equal({ high: 10 });
    });
  });
});

describe('input that is no field', () => {
  const shape = { id: z.int(), lines: z.array(z.object({ sku: z.string() })) };
  const body = { lines: [{ sku: 'a', colour: 'red' }], extra: 1 };

  it('is dropped at every depth, even by a loose schema', async () => {
    const values = await serializer(z.looseObject(shape), { readOnly: ['id'] }).validate(body);
    expect(values).to.deep.equal({ lines: [{ sku: 'a' }] });
  });

  it('is refused at every depth on request', async () => {
    const Order = serializer(z.object(shape), { readOnly: ['id'], unknownFields: 'refuse' });
    const errors = await errorsOf(Order.validate(body));
    expect(errors).to.deep.equal({ lines: { 0: { colour: UNKNOWN } }, extra: UNKNOWN });
  });

  it('is refused by a strict object at its own level only', async () => {
    const Order = serializer(z.strictObject(shape), { readOnly: ['id'] });
    expect(await errorsOf(Order.validate(body))).to.deep.equal({ extra: UNKNOWN });
    const Inner = serializer(z.object({ a: z.strictObject({}) }));
    expect(await failingPaths(Inner.validate({ a: { b: 1 }, c: 1 }))).to.deep.equal(['a.b']);
  });

  it('does not include what the client was shown', async () => {
    const Order = serializer(z.object(shape), {
      readOnly: ['id'],
      computed: { total: () => 0 },
      unknownFields: 'refuse',
    });
    const shown = await Order.represent({ id: 1, lines: [] });
    expect(await Order.validate(shown)).to.deep.equal({ lines: [] });
  });

  it('changes no prototype, as a key of a record or of an error', async () => {
    const data = JSON.parse('{"a": {"__proto__": {"x": 1}}, "__proto__": {"x": 1}}');
    const schema = z.object({ a: z.record(z.string(), z.unknown()) });

    const values = await serializer(schema).validate(data);
    const errors = await errorsOf(serializer(schema, { unknownFields: 'refuse' }).validate(data));

    expect([values.x, values.a.x, {}.x]).to.deep.equal([undefined, undefined, undefined]);
    expect(Object.keys(errors)).to.deep.equal(['__proto__']);
  });
});
