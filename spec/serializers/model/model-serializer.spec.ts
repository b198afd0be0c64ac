import { expect } from 'chai';
import { sql } from 'drizzle-orm';
import * as pg from 'drizzle-orm/pg-core';
import {
  blob,
  customType,
  integer,
  real,
  sqliteTable,
  text,
  unique,
} from 'drizzle-orm/sqlite-core';
import { ImproperlyConfigured } from 'koa-rest-framework';
import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { REQUIRED, TAKEN, errorsOf, failingPaths, serving, useSQLite } from '../support.js';
import { isDrizzle1 } from '../../support/installed.js';

const books = sqliteTable(
  'books',
  {
    id: integer().primaryKey(),
    title: text({ length: 10 }).notNull(),
    isbn: text().unique(),
    status: text({ enum: ['draft', 'live'] })
      .notNull()
      .default('draft'),
    active: integer({ mode: 'boolean' }).notNull().default(true),
    price: real(),
    soldAt: integer('sold_at', { mode: 'timestamp_ms' }),
    serial: blob({ mode: 'bigint' }),
    details: text({ mode: 'json' }).unique(),
    shout: text().generatedAlwaysAs(sql`upper(title)`),
    cover: customType({ dataType: () => 'blob', fromDriver: String })(),
  },
  (table) => [unique().on(table.title, table.price)],
);

describe('a model serializer on SQLite', () => {
  const open = useSQLite();
  const fields = [
    'id',
    'title',
    'isbn',
    'status',
    'active',
    'price',
    'soldAt',
    'serial',
    'details',
    'shout',
  ];
  const Book = modelSerializer(books, { fields });
  let source, client;
  beforeEach(async () => {
    const { db } = await open(`
      create table books (
        id integer primary key, title text not null, isbn text unique,
        status text not null default 'draft', active integer not null default 1, price real,
        sold_at integer, serial blob, details text unique, shout text as (upper(title)), cover blob,
        unique (title, price)
      );
      insert into books (title, isbn, status, price) values ('Old', '111', 'live', 5);
    `);
    source = new DrizzleSource(db, books);
    client = serving(source, Book);
  });
  const post = (body) => client.post('/items/').send(body);

  it('stores and shows each kind of column exactly', async () => {
    const sent = {
      ...{ title: 'New', isbn: '222', status: 'live', active: false, price: 1.5 },
      ...{
        soldAt: '2030-01-31T12:00:00.250Z',
        serial: '9007199254740993',
        details: { a: [1, null] },
      },
    };
    await post(sent).expect(201);
    await client.get('/items/2/').expect(200, { ...sent, id: 2, shout: 'NEW' });
  });

  it('requires only what has no default and cannot be null', async () => {
    await post({}).expect(400, { title: REQUIRED });
    const { body } = await client.post('/items/').field('title', 'New').expect(201);
    expect(body).to.include({ status: 'draft', active: true, isbn: null, soldAt: null });
  });

  it('ignores input for generated columns, and for those that are not listed', async () => {
    const values = await Book.validate({ id: 99, title: 'New', shout: 'x', cover: 'x' });
    expect(values).to.deep.equal({ title: 'New' });
  });

  it('holds input to the types, lengths and choices of the columns', async () => {
    const sent = {
      title: 'Far too long',
      status: 'gone',
      active: null,
      price: '1',
      soldAt: 'now',
      serial: String(2n ** 63n),
    };
    expect(await failingPaths(Book.validate(sent))).to.have.members(Object.keys(sent));
  });

  it('leaves a column with a default alone on a PATCH', async () => {
    const { body } = await client.patch('/items/1/').send({ title: 'New' }).expect(200);
    expect(body).to.include({ title: 'New', status: 'live' });
    await client.patch('/items/1/').send({ title: 'Far too long' }).expect(400);
  });

  it("reports the table's unique constraints with the other errors", async () => {
    await post({ isbn: '111' }).expect(400, { title: REQUIRED, isbn: TAKEN });
    const paths = await failingPaths(Book.validate({ title: 'Old', price: 5 }, { source }));
    expect(paths).to.deep.equal(['non_field_errors']);
    await client.put('/items/1/').send({ title: 'Old', isbn: '111', price: 5 }).expect(200);
  });

  it('leaves a unique column that cannot be compared to the database', async () => {
    await post({ title: 'A', details: [1] }).expect(201);
    await post({ title: 'B', details: [1] }).expect(400, { details: TAKEN });
  });

  it('takes schemas in place of those of the columns, and the options of any serializer', async () => {
    const Strict = modelSerializer(books, {
      fields: ['id', 'title', 'isbn', 'status'],
      schemas: { isbn: z.string().length(3) },
      readOnly: ['status'],
      writeOnly: ['isbn'],
      computed: { isFree: ({ price }) => !price },
    });
    const post = (body) => serving(source, Strict).post('/items/').send(body);

    await post({ title: 'New' }).expect(400, { isbn: REQUIRED });
    await post({ title: 'New', isbn: '222', status: 'live' }).expect(201, {
      id: 2,
      title: 'New',
      status: 'draft',
      isFree: true,
    });
  });
});

describe('a model serializer of a PostgreSQL table', () => {
  const mood = pg.pgEnum('mood', ['sad', 'glad']);
  const of = (value) => modelSerializer(pg.pgTable('things', { value }), { fields: ['value'] });
  const UUID = '123e4567-e89b-12d3-a456-426614174000';

  const COLUMNS = [
    ['smallint', pg.smallint(), -32_768, [32_768, 1.5]],
    ['integer', pg.integer(), 2 ** 31 - 1, [2 ** 31, '1']],
    ['bigint as a number', pg.bigint({ mode: 'number' }), 2 ** 53 - 1, [2 ** 53]],
    [
      'bigint',
      pg.bigint({ mode: 'bigint' }),
      '9223372036854775807',
      ['9223372036854775808', 2 ** 53],
    ],
    ['numeric', pg.numeric(), '12.50', [0.1 + 0.2, 'NaN']],
    ['double precision', pg.doublePrecision(), 0.1, ['0.1']],
    ['varchar', pg.varchar({ length: 3 }), 'abc', ['abcd', 'a\0']],
    ['uuid', pg.uuid(), UUID, ['123']],
    ['boolean', pg.boolean(), false, [0]],
    ['date', pg.date(), '2028-02-29', ['2030-02-29']],
    ['timestamp', pg.timestamp(), '2030-01-31T12:00:00.000Z', ['noon', 0]],
    [
      'timestamp as text',
      pg.timestamp({ mode: 'string' }),
      '2030-01-31T12:00:00.123456Z',
      ['noon'],
    ],
    ['interval', pg.interval(), '1 year 6 mons', ['1.01 years', '0.5 us']],
    ['enum', mood(), 'glad', ['mad']],
    ['array of enum', mood().array(), ['sad', 'glad'], ['sad', ['mad']]],
    [
      'array of arrays',
      pg
        .integer()
        .array()
        .array(isDrizzle1 ? '[][]' : undefined),
      [[1], [2]],
      [[1], [[2 ** 31]]],
    ],
    ['jsonb', pg.jsonb(), { a: [1] }, [{ a: '\0' }]],
  ];
  for (const [title, column, value, unfit] of COLUMNS) {
    it(`takes what fits a column of ${title}, and nothing else`, async () => {
      const Thing = of(column);
      expect(await Thing.represent(await Thing.validate({ value }))).to.deep.equal({ value });
      expect(await Thing.validate({ value: null })).to.deep.equal({ value: null });
      for (const each of unfit) {
        expect(await errorsOf(Thing.validate({ value: each }))).to.have.keys('value');
      }
    });
  }

  it('makes serial, identity and defaulted keys read-only, but not a natural key', async () => {
    const generated = [
      pg.serial().primaryKey(),
      pg.integer().generatedAlwaysAsIdentity(),
      pg.uuid().primaryKey().defaultRandom(),
      pg
        .text()
        .primaryKey()
        .$defaultFn(() => 'key'),
    ];
    for (const column of generated) {
      expect(await of(column).validate({ value: 1 })).to.deep.equal({});
    }
    expect(await errorsOf(of(pg.text().primaryKey()).validate({}))).to.deep.equal({
      value: REQUIRED,
    });
  });

  it('gives a timestamp kept as text in UTC, as the column would drop its offset', async () => {
    const values = await of(pg.timestamp({ mode: 'string' })).validate({
      value: '2030-01-31T14:00:00+02:00',
    });
    expect(values).to.deep.equal({ value: '2030-01-31T12:00:00.000Z' });
  });

  it("shows PostgreSQL's text of a timestamp as ISO 8601", async () => {
    const Thing = of(pg.timestamp({ mode: 'string', withTimezone: true }));
    expect(await Thing.represent({ value: '2030-01-31 14:00:00.5+02' })).to.deep.equal({
      value: '2030-01-31T12:00:00.500Z',
    });
  });
});

describe('a mistake in a model serializer is refused when it is made', () => {
  const MISTAKES = [
    ['no list of fields', {}, 'needs "fields"'],
    ['all fields', { fields: '__all__' }, 'needs "fields"'],
    ['a name in SQL for a field', { fields: ['sold_at'] }, 'Write "soldAt"'],
    ['a column of no known type', { fields: ['cover'] }, 'Give it one of "schemas"'],
    [
      'a schema for an unlisted column',
      { fields: ['id'], schemas: { isbn: z.string() } },
      'in "schemas"',
    ],
    [
      "a schema that is not Zod's",
      { fields: ['isbn'], schemas: { isbn: 'string' } },
      'a Zod schema',
    ],
    ['an unlisted write-only column', { fields: ['id'], writeOnly: ['isbn'] }, 'in "writeOnly"'],
    ['an unknown option', { fields: ['id'], exclude: [] }, 'no option "exclude"'],
  ];
  for (const [title, options, advice] of MISTAKES) {
    it(title, () =>
      expect(() => modelSerializer(books, options)).to.throw(ImproperlyConfigured, advice),
    );
  }

  it('something else for a table', () => {
    expect(() => modelSerializer({}, { fields: ['id'] })).to.throw(
      ImproperlyConfigured,
      'needs a table',
    );
  });
});
