import { rejects } from 'node:assert/strict';
import { expect } from 'chai';
import * as pg from 'drizzle-orm/pg-core';
import { CursorPagination } from 'koa-rest-framework';
import { usePostgres } from '../../support/databases.js';
import { sqlTypeOf } from '../../support/installed.js';
import { range, serveItems, tableSource } from '../../support/sources.js';

const UUIDS = ['0', 'a', 'f'].map((digit) => `${digit.repeat(8)}-0000-4000-8000-000000000000`);
const DAYS = ['1999-12-31', '2028-02-29', '2030-01-01'];
// Before 1906 the server's zone was ahead by an offset that has seconds in it.
const TIMES = [
  '1900-01-01T00:00:00Z',
  '2030-01-31T12:00:00.000001Z',
  '2030-01-31T12:00:00.000002Z',
];
const BIG = ['-1', '9007199254740992', '9007199254740993'];

const size = pg.pgEnum('size', ['small', 'medium', 'large']);

/** For each: its column, three values in ascending order, and text that is no value of it. */
const TYPES = {
  uuid: [pg.uuid(), UUIDS, 'abc'],
  enum: [size(), size.enumValues, 'huge'],
  numeric: [pg.numeric(), ['9.5', '10.000000000000000001', '10.000000000000000002'], '1,5'],
  'numeric as a number': [pg.numeric({ mode: 'number' }), ['0.1', '9.5', '10'], 'abc'],
  'numeric as a bigint': [
    pg.numeric({ mode: 'bigint' }),
    ['9', ...range(1, 2).map((n) => `${n}`.repeat(30))],
    '1.5',
  ],
  real: [pg.real(), ['0.1', '0.3', '16777216'], 'NaN'],
  'double precision': [pg.doublePrecision(), ['0.3', '0.30000000000000004', '1e21'], '1e999'],
  bigint: [pg.bigint({ mode: 'bigint' }), BIG, '1.5'],
  smallint: [pg.smallint(), ['-32768', '0', '32767'], '1.5'],
  'date as a string': [pg.date(), DAYS, '2030-02-30'],
  'date as a Date': [pg.date({ mode: 'date' }), DAYS, '0000-01-01'],
  'timestamp as a Date': [pg.timestamp(), TIMES, 'now'],
  'timestamp as a string': [pg.timestamp({ mode: 'string' }), TIMES, 'now'],
  'timestamptz as a Date': [pg.timestamp({ withTimezone: true }), TIMES, 'now'],
  'timestamptz as a string': [pg.timestamp({ withTimezone: true, mode: 'string' }), TIMES, 'now'],
  time: [pg.time(), ['09:00:00', '10:00:00', '10:00:00.000001'], 'abc'],
  inet: [pg.inet(), ['192.0.2.9', '192.0.2.10', '2001:db8::1'], 'FOREIGN KEY constraint failed'],
};

describe('the column types of PostgreSQL', () => {
  const database = usePostgres();
  before(() => database.run("create type size as enum ('small', 'medium', 'large')"));

  /** A source whose `value` is of this column, and holds these values, with ids from 1. */
  async function sourceOf(value, values = []) {
    const table = pg.pgTable('things', { id: pg.serial().primaryKey(), value });
    const columns = `id serial primary key, value ${sqlTypeOf(table.value)}`;
    const source = await tableSource(database, table, columns);
    for (const each of values) {
      await database.run({ text: 'insert into things (value) values ($1)', values: [each] });
    }
    return source;
  }

  for (const [type, [column, [low, middle, high], wrong]] of Object.entries(TYPES)) {
    it(`filters and pages by ${type}`, async () => {
      const source = await sourceOf(column, [high, middle, null, low, middle]);
      const { client, ids, walkBothWays } = serveItems(source, {
        filterFields: { value: ['exact', 'gt', 'in'] },
        orderingFields: ['value'],
        pagination: new CursorPagination({ pageSizeParam: 'size' }),
      });
      const ascending = [4, 2, 5, 1, 3];

      expect(await ids(`/items/?value=${middle}`)).to.eql([2, 5]);
      expect(await ids(`/items/?value__gt=${middle}`)).to.eql([1]);
      expect(await ids(`/items/?value__in=${low},${high}`)).to.eql([1, 4]);
      expect(await walkBothWays('/items/?ordering=value&size=1')).to.eql({
        forwards: ascending,
        backwards: ascending,
      });
      await client.get('/items/').query({ value: wrong }).expect(400);
    });
  }

  it('is a 404 for a path that is no UUID, and finds one in either case', async () => {
    const { client } = serveItems(await sourceOf(pg.uuid(), UUIDS), { lookupField: 'value' });

    await client.get('/items/abc').expect(404);
    await client.get(`/items/${UUIDS[1].toUpperCase()}`).expect(200, { id: 2 });
  });

  it('searches an enum, which is not text to PostgreSQL', async () => {
    const { ids } = serveItems(await sourceOf(size(), size.enumValues), {
      searchFields: ['value'],
    });

    expect(await ids('/items/?search=MED')).to.eql([2]);
  });

  it('compares a four-byte integer with numbers beyond its range', async () => {
    const source = await sourceOf(pg.integer(), [2 ** 31 - 1, -(2 ** 31)]);
    const { ids } = serveItems(source, { filterFields: { value: ['exact', 'lt', 'in'] } });

    expect(await ids('/items/?value=2147483648')).to.eql([]);
    expect(await ids('/items/?value__lt=2147483648')).to.eql([1, 2]);
    expect(await ids('/items/?value__in=2147483647,-2147483649')).to.eql([1]);
  });

  it('answers 400 to a value that does not fit its column', async () => {
    for (const [column, value] of [
      [pg.integer(), 2 ** 31],
      [pg.varchar({ length: 2 }), 'abc'],
      [pg.numeric({ precision: 3, scale: 1 }), '100'],
      [pg.text(), 'a\0'],
      [size(), 'huge'],
    ]) {
      await rejects((await sourceOf(column)).create({ value }), {
        status: 400,
        detail: { value: ['A value is too long, out of range or of the wrong form.'] },
      });
    }
  });

  for (const withTimezone of [false, true]) {
    it(`stores the instant that text names, ${withTimezone ? 'with' : 'without'} a zone`, async () => {
      const source = await sourceOf(pg.timestamp({ mode: 'string', withTimezone }));

      await source.createMany([{ value: '2030-01-31T14:00+02:00' }, { value: '2030-01-31 12:00' }]);

      expect(await source.count({ where: { value: '2030-01-31T12:00:00Z' } })).to.equal(2);
    });
  }

  it('keeps the microseconds that a cursor needs out of the rows', async () => {
    const source = await sourceOf(pg.timestamp(), [TIMES[1]]);

    const [row] = await source.find({ order: ['value'] });

    expect(row).to.eql({ id: 1, value: new Date('2030-01-31T12:00:00Z') });
    expect(source.preciseValue(row, 'value')).to.equal(TIMES[1]);
  });

  it('stores JSON and arrays, and refuses at start-up to sort by them', async () => {
    for (const [column, value] of [
      [pg.jsonb(), { a: [1] }],
      [pg.timestamp().array(), [new Date(0)]],
    ]) {
      const source = await sourceOf(column);

      expect(await source.create({ value })).to.eql({ id: 1, value });
      expect(() => serveItems(source, { orderingFields: ['value'] })).to.throw('be compared');
    }
  });
});
