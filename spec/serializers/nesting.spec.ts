import { expect } from 'chai';
import { ImproperlyConfigured, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { REQUIRED, errorsOf, failingPaths, failureOf } from './support.js';

const Line = serializer(
  z.object({
    id: z.int(),
    sku: z.string(),
    quantity: z.int().default(1),
    code: z.string().optional(),
  }),
  { readOnly: ['id'], writeOnly: ['code'] },
);

describe('nested serializers', () => {
  const Customer = serializer(z.object({ name: z.string() }));
  const nested = { customer: Customer, lines: [Line] };
  const Order = serializer(z.object({ note: z.string().optional() }), { nested });
  const customer = { name: 'Ann' };

  it('apply their own options to input', async () => {
    const values = await Order.validate({ customer, lines: [{ id: 9, sku: 'a', code: 'x' }] });
    expect(values).to.deep.equal({ customer, lines: [{ sku: 'a', quantity: 1, code: 'x' }] });
  });

  it('apply their own options to output, and give each row its own', async () => {
    const shown = await Order.representMany([
      { customer: { ...customer, hash: 'h' }, lines: [{ id: 1, code: 'x' }, { id: 2 }] },
      {},
      { customer: null, lines: [{ id: 3 }] },
    ]);
    expect(shown).to.deep.equal([
      { customer, lines: [{ id: 1 }, { id: 2 }] },
      { customer: null, lines: [] },
      { customer: null, lines: [{ id: 3 }] },
    ]);
  });

  it('are required', async () => {
    expect(await errorsOf(Order.validate({}))).to.deep.equal({
      customer: REQUIRED,
      lines: REQUIRED,
    });
  });

  it('report failing items by index, beside the errors of their parent', async () => {
    const data = { note: 1, customer: 'Ann', lines: [{ sku: 'a' }, {}, null, 5] };
    expect(await failingPaths(Order.validate(data))).to.deep.equal([
      ...['note', 'customer.non_field_errors'],
      ...['lines.1.sku', 'lines.2', 'lines.3.non_field_errors'],
    ]);
  });

  it('refuse null, and an object for a list', async () => {
    const errors = await errorsOf(Order.validate({ customer: null, lines: {} }));
    expect(errors).to.deep.equal({ customer: ['Send an object.'], lines: ['Send a list.'] });
  });

  it('may be left out of a PATCH, and must be whole if they are in it', async () => {
    expect(await Order.validatePartial({})).to.deep.equal({});
    const errors = await errorsOf(Order.validatePartial({ customer: {} }));
    expect(errors).to.deep.equal({ customer: { name: REQUIRED } });
  });

  it('can be read-only or write-only', async () => {
    const OneWay = serializer(z.object({}), {
      nested,
      readOnly: ['lines'],
      writeOnly: ['customer'],
    });
    expect(await OneWay.validate({ customer, lines: 'junk' })).to.deep.equal({ customer });
    expect(await OneWay.represent({ customer, lines: [] })).to.deep.equal({ lines: [] });
  });

  it('are not shown for a row that holds the wrong thing', async () => {
    for (const row of [{ customer: 7 }, { lines: { id: 1 } }, { lines: [1, 2] }]) {
      expect(await failureOf(Order.represent(row))).to.be.instanceOf(ImproperlyConfigured);
    }
  });
});

describe('objects and lists inside a schema', () => {
  const Order = serializer(
    z.object({
      window: z.object({ start: z.int(), end: z.int() }).refine(({ start, end }) => start <= end),
      tags: z.array(z.string().min(1)).min(3),
    }),
  );

  it("have an object's own errors under non_field_errors, and a list's on the field", async () => {
    const data = { window: { start: 2, end: 1 }, tags: 5 };
    expect(await failingPaths(Order.validate(data))).to.deep.equal([
      'window.non_field_errors',
      'tags',
    ]);
  });

  it("keep a list's own error beside those of its items", async () => {
    const paths = await failingPaths(Order.validatePartial({ tags: ['a', ''] }));
    expect(paths).to.have.members(['tags.1', 'tags.non_field_errors']);
  });
});

describe('a list of objects', () => {
  it('is validated item by item', async () => {
    expect(await Line.validateMany([])).to.deep.equal([]);
    expect(await Line.validateMany([{ sku: 'a' }])).to.deep.equal([{ sku: 'a', quantity: 1 }]);
  });

  it('has errors for the failing items only', async () => {
    const errors = await errorsOf(Line.validateMany([{ sku: 'a' }, {}]));
    expect(errors).to.deep.equal({ 1: { sku: REQUIRED } });
  });

  it('must be a list', async () => {
    const errors = await errorsOf(Line.validateMany({ sku: 'a' }));
    expect(errors).to.deep.equal({ non_field_errors: ['Send a list.'] });
  });
});
