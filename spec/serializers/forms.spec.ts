import { expect } from 'chai';
import { MemorySource, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { REQUIRED, errorsOf, failingPaths, serving, validating } from './support.js';

describe('a value from a form', () => {
  const read = (schema, value) =>
    serializer(z.object({ value: schema })).validate({ value }, { coerce: true });
  const Point = z.object({ x: z.int() });

  const READ = [
    ['an integer', z.int(), '-12', -12],
    ['a number', z.number(), '1.5', 1.5],
    ['a numeric choice', z.literal([1, 2]), '2', 2],
    ['a big integer', z.bigint(), '9007199254740993', 9007199254740993n],
    ['a date', z.date(), '2030-01-31T12:00', new Date('2030-01-31T12:00:00Z')],
    ['a ticked box', z.boolean(), 'on', true],
    ['false, even for a coercing schema', z.coerce.boolean(), 'false', false],
    ['a ticked box after its hidden false', z.boolean(), ['false', 'true'], true],
    ['text, although it looks like a number', z.string(), '007', '007'],
    ['a list of one', z.array(z.int()), '1', [1]],
    ['a list of several', z.array(z.int()), ['1', '2'], [1, 2]],
    ['an object, from JSON', Point, '{"x":1}', { x: 1 }],
    ['a list of objects, from JSON', z.array(Point), '[{"x":1}]', [{ x: 1 }]],
    [
      'a list of objects, from repeats',
      z.array(Point),
      ['{"x":1}', '{"x":2}'],
      [{ x: 1 }, { x: 2 }],
    ],
    ['null, if it is blank and may be', z.int().nullable(), '', null],
    ['the default, if it is blank', z.int().default(3), '', 3],
    ['empty text, if it is blank', z.string(), '', ''],
    ['an empty list, if it is blank', z.array(z.int()), '', []],
  ];
  for (const [title, schema, sent, value] of READ) {
    it(`is read as ${title}`, async () =>
      expect(await read(schema, sent)).to.deep.equal({ value }));
  }

  const REFUSED = [
    ['words for a number', z.number(), 'many'],
    ['hexadecimal for a number', z.number(), '0x10'],
    ['an integer that would be rounded', z.number(), '9007199254740993'],
    ['an unknown word for a boolean', z.boolean(), 'maybe'],
    ['repeats for one value', z.string(), ['a', 'b']],
  ];
  for (const [title, schema, sent] of REFUSED) {
    it(`is refused if it is ${title}`, async () => {
      expect(await failingPaths(read(schema, sent))).to.deep.equal(['value']);
    });
  }

  it('is missing, not zero, if it is blank', async () => {
    expect(await errorsOf(read(z.coerce.number(), ''))).to.deep.equal({ value: REQUIRED });
    expect(await read(z.email().optional(), '')).to.deep.equal({});
  });

  it('is read in the same ways for a nested serializer', async () => {
    const Path = serializer(z.object({}), { nested: { points: [serializer(Point)] } });
    const pointsOf = async (points) => (await Path.validate({ points }, { coerce: true })).points;

    for (const sent of ['[{"x":1}]', '{"x":1}', ['{"x":1}']]) {
      expect(await pointsOf(sent)).to.deep.equal([{ x: 1 }]);
    }
    expect(await pointsOf('')).to.deep.equal([]);
    expect(await errorsOf(pointsOf('[{'))).to.deep.equal({ points: ['Send a list.'] });
  });
});

describe('coercion', () => {
  const Item = serializer(z.object({ size: z.int(), active: z.boolean().default(true) }));
  const item = { size: 2, active: true };

  it('applies to both kinds of form and to a query, and never to JSON', async () => {
    const client = validating(Item);
    await client.post('/').type('form').send('size=2').expect(200, item);
    await client.post('/').field('size', '2').expect(200, item);
    await client.get('/?size=2').expect(200, item);
    await client.post('/').send({ size: '2' }).expect(400);
  });

  it('gives an omitted boolean its default, in JSON and in multipart alike', async () => {
    const client = serving(new MemorySource(), Item);
    await client.post('/items/').send({ size: 2 }).expect(201, item);
    await client.post('/items/').field('size', '2').expect(201, item);
    await client
      .post('/items/')
      .field({ size: '2', active: 'false' })
      .expect(201, { size: 2, active: false });
  });
});
