// The undocumented parts of Drizzle that lib/data/drizzle/ relies on. The type-level flags behind
// `Generated` are pinned by spec/serializers/fixtures/model-types.ts.

import { expect } from 'chai';
import { getTableColumns, isSQLWrapper, sql } from 'drizzle-orm';
import { drizzle as onLibsql } from 'drizzle-orm/libsql';
import * as mysql from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { prepare } from '../../../lib/data/drizzle/statements.js';
import { tableConfig } from '../../../lib/data/drizzle/table-config.js';
import { uniformColumn } from '../../../lib/data/drizzle/uniform-columns.js';
import { onReturningDatabases } from '../../support/sources.js';

const pgColumn = (value) => uniformColumn(pg.pgTable('things', { value }).value);
const liteColumn = (value) => uniformColumn(lite.sqliteTable('things', { value }).value);

describe("the internals of Drizzle's columns", () => {
  const TYPES = [
    [pgColumn(pg.smallint()), 'PgSmallInt', 'number', 'smallint'],
    [pgColumn(pg.smallserial()), 'PgSmallSerial', 'number', 'smallserial'],
    [pgColumn(pg.integer()), 'PgInteger', 'number', 'integer'],
    [pgColumn(pg.serial()), 'PgSerial', 'number', 'serial'],
    [pgColumn(pg.numeric({ mode: 'bigint' })), 'PgNumericBigInt', 'bigint', 'numeric'],
    [pgColumn(pg.timestamp()), 'PgTimestamp', 'date', 'timestamp'],
    [
      pgColumn(pg.timestamp({ mode: 'string', withTimezone: true })),
      'PgTimestampString',
      'string',
      'timestamp with time zone',
    ],
    [liteColumn(lite.integer({ mode: 'timestamp' })), 'SQLiteTimestamp', 'date', 'integer'],
    [liteColumn(lite.text()), 'SQLiteText', 'string', 'text'],
    [liteColumn(lite.blob({ mode: 'bigint' })), 'SQLiteBigInt', 'bigint', 'blob'],
  ];
  for (const [column, columnType, dataType, sqlType] of TYPES) {
    it(`name ${columnType}, with its data type and SQL type`, () => {
      expect(column).to.include({ columnType, dataType });
      expect(column.getSQLType()).to.equal(sqlType);
    });
  }

  it('reflect the JSON and boolean modes in `dataType`', () => {
    expect(pgColumn(pg.jsonb()).dataType).to.equal('json');
    expect(liteColumn(lite.text({ mode: 'json' })).dataType).to.equal('json');
    expect(liteColumn(lite.integer({ mode: 'boolean' })).dataType).to.equal('boolean');
  });

  it("expose `length`, `enumValues` and an array's `baseColumn`", () => {
    const array = pgColumn(pg.varchar({ length: 3, enum: ['a', 'b'] }).array());

    expect(array.getSQLType()).to.equal('varchar(3)[]');
    expect(array.baseColumn).to.deep.include({ length: 3, enumValues: ['a', 'b'] });
    expect(liteColumn(lite.text({ length: 5 })).length).to.equal(5);
  });

  it('expose modes, dimensions, interval fields and the converters of a custom type', () => {
    const [toDriver, fromDriver] = [String, Number];

    expect(liteColumn(lite.integer({ mode: 'timestamp_ms' })).mode).to.equal('timestamp_ms');
    expect(pgColumn(pg.vector({ dimensions: 3 })).dimensions).to.equal(3);
    expect(pgColumn(pg.interval({ fields: 'day' })).fields).to.equal('day');
    expect(pgColumn(pg.time({ withTimezone: true })).withTimezone).to.equal(true);
    for (const [column, core] of [
      [pgColumn, pg],
      [liteColumn, lite],
    ]) {
      const custom = core.customType({ dataType: () => 'text', toDriver, fromDriver });
      expect(column(custom())).to.include({ mapTo: toDriver, mapFrom: fromDriver });
    }
  });

  it('flag keys, nullability, defaults and generated values', () => {
    const [off, on] = [false, true].map((flag) => ({
      primary: flag,
      notNull: flag,
      hasDefault: flag,
    }));

    expect(pgColumn(pg.text())).to.include({ ...off, generated: undefined });
    expect(pgColumn(pg.serial().primaryKey())).to.include(on);
    expect(liteColumn(lite.integer().primaryKey())).to.include(on);
    expect(pgColumn(pg.text().unique()).isUnique).to.equal(true);
    expect(pgColumn(pg.text().generatedAlwaysAs(sql`'a'`)).generated).to.be.an('object');
    expect(pgColumn(pg.integer().generatedAlwaysAsIdentity()).generatedIdentity).to.be.an('object');
  });

  it('expose `default`, `defaultFn` and `onUpdateFn`', () => {
    const next = () => 1;

    expect(liteColumn(lite.integer().default(2)).default).to.equal(2);
    expect(liteColumn(lite.integer().$defaultFn(next))).to.include({
      defaultFn: next,
      default: undefined,
    });
    expect(liteColumn(lite.integer().$onUpdateFn(next)).onUpdateFn).to.equal(next);
  });

  it('encode and decode driver values, and may encode one as SQL', () => {
    const seconds = liteColumn(lite.integer({ mode: 'timestamp' }));
    const upper = lite.customType({
      dataType: () => 'text',
      toDriver: (text) => sql`upper(${text})`,
    });

    expect(seconds.mapToDriverValue(new Date(2500))).to.equal(2);
    const { codecs } = onLibsql.mock().dialect;
    const column = lite.sqliteTable('things', { at: lite.integer({ mode: 'timestamp' }) }).at;
    expect(uniformColumn(column, codecs).mapFromDriverValue(2)).to.eql(new Date(2000));
    expect(isSQLWrapper(liteColumn(upper()).mapToDriverValue('a'))).to.equal(true);
  });
});

for (const [dialect, core, table] of [
  ['SQLite', lite, lite.sqliteTable],
  ['PostgreSQL', pg, pg.pgTable],
  ['MySQL', { ...mysql, integer: mysql.int }, mysql.mysqlTable],
]) {
  describe(`the internals of Drizzle's table config for ${dialect}`, () => {
    const names = (columns) => columns.map(({ name }) => name);
    const hasPartial = dialect !== 'MySQL';
    const partial = (index) => (hasPartial ? index.where(sql`b > 0`) : index);
    const shelves = table('shelves', { id: core.integer().primaryKey() });
    const books = table(
      'books',
      { a: core.integer('col_a').references(() => shelves.id), b: core.integer() },
      ({ a, b }) => [
        core.primaryKey({ columns: [a, b] }),
        core.unique().on(b, a),
        partial(core.uniqueIndex('partial').on(a)),
        core.index('expression').on(sql`abs(b)`),
        core.foreignKey({ columns: [b], foreignColumns: [shelves.id] }),
        core.check('positive', sql`b > 0`),
      ],
    );

    it('list the columns of keys, unique constraints and indexes by name', () => {
      const { primaryKeys, uniqueConstraints, indexes } = core.getTableConfig(books);
      const [partial, expression] = indexes.map(({ config }) => config);

      expect(names(primaryKeys[0].columns)).to.eql(['col_a', 'b']);
      expect(names(uniqueConstraints[0].columns)).to.eql(['b', 'col_a']);
      expect([partial.unique, isSQLWrapper(partial.where), names(partial.columns)]).to.eql([
        true,
        hasPartial,
        ['col_a'],
      ]);
      expect([expression.unique, expression.where, names(expression.columns)]).to.eql([
        false,
        undefined,
        [undefined],
      ]);
    });

    it('are read without the dialect as its `getTableConfig()` reads them', () => {
      const summary = (config) => ({
        primaryKeys: config.primaryKeys.map(({ columns }) => names(columns)),
        unique: config.uniqueConstraints.map(({ columns }) => names(columns)),
        indexes: config.indexes.map((index) => index.config.name),
        foreignKeys: config.foreignKeys.map((key) => names(key.reference().columns)),
        checks: names(config.checks),
      });

      expect(summary(tableConfig(books))).to.eql(summary(core.getTableConfig(books)));
    });

    it('resolve a foreign key through `reference()`', () => {
      const reference = core.getTableConfig(books).foreignKeys[0].reference();

      expect(names(reference.columns)).to.eql(['col_a']);
      expect(reference.foreignTable).to.equal(shelves);
      expect(reference.foreignColumns).to.have.members([getTableColumns(shelves).id]);
    });
  });
}

onReturningDatabases("the internals of Drizzle's statements", (database) => {
  const absent =
    database.dialect === 'sqlite'
      ? lite.sqliteTable('absent', { id: lite.integer() })
      : pg.pgTable('absent', { id: pg.integer() });

  it('share one `session` between builders, and use another in a transaction', async () => {
    const { db } = database;
    const { session } = db.select();

    expect(session).to.be.an('object');
    expect(db.select().session).to.equal(session);
    expect(db.insert(absent).session).to.equal(session);
    const inner = await db.transaction(async (tx) => tx.select().session);
    expect(inner).to.be.an('object').and.not.equal(session);
  });

  it("wrap the driver's error, as `cause`, in one that has `params`", async () => {
    const error = await prepare(database.db.insert(absent).values({ id: 7 }))
      .execute({})
      .catch((thrown) => thrown);

    expect(error).to.be.an('error');
    expect(error.params).to.eql([7]);
    expect(error.cause).to.be.instanceOf(Error).and.not.have.property('params');
    expect(error.cause.code).to.be.oneOf(['SQLITE_ERROR', '42P01']);
  });
});
