import { expect } from 'chai';
import { Column, entityKind } from 'drizzle-orm';
import * as my from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { modelSerializer } from 'koa-rest-framework/drizzle';
import { COLUMN_TYPES } from '../../../lib/data/drizzle/column-types.js';
import { uniformColumn } from '../../../lib/data/drizzle/uniform-columns.js';
import { errorsOf } from '../../serializers/support.js';
import { sampleTable } from '../../support/column-samples.js';
import { isDrizzle1 } from '../../support/installed.js';

/** Base classes, and the stand-ins for columns in indexes. No table has a column of one. */
const ABSTRACT = [
  'PgColumn',
  'ExtraConfigColumn',
  'SQLiteColumn',
  'SQLiteBaseInteger',
  'MySqlColumn',
  'MySqlColumnWithAutoIncrement',
];
/** The classes whose `columnType` is not their name. */
const RENAMED = {
  PgLineTuple: 'PgLine',
  MySqlStringBlob: 'MySqlBlob',
  MySqlBufferBlob: 'MySqlBlob',
};
/** spec/data/drizzle/versions.spec.ts samples these. */
const ONLY_IN_1 = ['PgBigIntString', 'PgBytea', 'MySqlBigIntString', 'MySqlBlob'];
const typesBut = (absent) => Object.keys(COLUMN_TYPES).filter((type) => !absent.includes(type));

/** These need pgvector or PostGIS, so no server stores them here. Each has values to take and refuse. */
const EXTENSIONS = [
  [
    pg.vector({ dimensions: 2 }),
    [
      [0.1, -3],
      [Math.fround(0.1), 0],
    ],
    [[1], [0.123456789, 0], [1e39, 0]],
  ],
  [
    pg.halfvec({ dimensions: 2 }),
    [
      [0.5, 65_504],
      [0.099975586, 0],
    ],
    [[0.1, 0], [65_536, 0], [1]],
  ],
  [
    pg.sparsevec({ dimensions: 3 }),
    ['{1:0.5,3:2}/3', '{}/3'],
    ['{4:1}/3', '{1:1}/4', '{1:1,1:2}/3', '{1:1e39}/3'],
  ],
  [pg.geometry(), [[1.5, 2]], [[1], { x: 1, y: 2 }]],
  [pg.geometry({ mode: 'xy' }), [{ x: 1.5, y: 2 }], [[1, 2], { x: 1 }]],
].map(([value, ...samples]) => [pg.pgTable('things', { value }), ...samples]);

describe("Drizzle's column types", () => {
  it('each have a field', () => {
    const types = [...Object.values(pg), ...Object.values(lite), ...Object.values(my)]
      .filter((each) => each?.prototype instanceof Column && !ABSTRACT.includes(each.name))
      .map(({ name }) => RENAMED[name] ?? name);

    expect([...new Set(types)]).to.have.members(typesBut(isDrizzle1 ? ['PgArray'] : ONLY_IN_1));
  });

  it('are each sampled, by the property of the codecs or below', () => {
    const tables = ['sqlite', 'postgresql', 'mysql'].map((dialect) => sampleTable(dialect).table);
    const sampled = [...tables, ...EXTENSIONS.map(([table]) => table)]
      .flatMap((table) => Object.values(table))
      .flatMap((column) => (column.columnType ? uniformColumn(column).columnType : []));

    expect([...new Set(sampled)]).to.have.members(typesBut(ONLY_IN_1));
  });

  for (const [table, valid, invalid] of EXTENSIONS) {
    it(`take what fits a ${table.value.constructor[entityKind]}, and nothing else`, async () => {
      const Thing = modelSerializer(table, { fields: ['value'] });

      for (const value of valid) {
        expect(await Thing.represent(await Thing.validate({ value }))).to.eql({ value });
      }
      for (const value of invalid) {
        expect(await errorsOf(Thing.validate({ value }))).to.have.keys('value');
      }
    });
  }
});
