// A value is refused on its field, or it is stored so that it reads back equal, finds its own row,
// and can be sent back unchanged. Each request carries a value for every column type at once.

import { expect } from 'chai';
import fc from 'fast-check';
import { CursorPagination, belongsTo } from 'koa-rest-framework';
import { modelSerializer } from 'koa-rest-framework/drizzle';
import * as orm from 'koa-rest-framework/sequelize';
import supertest from 'supertest';
import { listen } from '../support/app.js';
import {
  POSTGRESQL_TYPES,
  SAMPLES,
  sampleTable,
  sequelizeSamples,
} from '../support/column-samples.js';
import { useMariaDb, usePostgres, useSqlite } from '../support/databases.js';
import { check } from '../support/property.js';
import { defineModels, useSequelize } from '../support/sequelize.js';
import { idsOf, serveItems, tableSource } from '../support/sources.js';

const ZONES = ['UTC', 'Asia/Shanghai'];

/** What another program may have stored, as SQL. Any column of SQLite may hold any of its values. */
const FOREIGN_TIMES = [
  "'infinity'",
  "'-infinity'",
  "'0001-01-01 BC'",
  "'10000-01-01'",
  "'290000-01-01'",
];
const FOREIGN_NUMBERS = ["'NaN'", "'Infinity'", "'-Infinity'"];
const FOREIGN = {
  sqlite: [
    ...['9223372036854775807', '9223372036854775806', '9e999', '-9e999', '2', '1.5'],
    ...[
      "'{bad'",
      "''",
      "x'ff00'",
      "'a' || char(0) || 'b'",
      "'ABCDEF00-0000-0000-0000-00000000000a'",
    ],
  ],
  mysql: {
    bigintNumber: ['9223372036854775807', '9223372036854775806'],
    year: ['0'],
    boolean: ['2', '-1'],
    varbinary: ["x'ff00'", "x'fe'"],
    date: ["'0000-00-00'", "'2030-00-00'"],
    dateObject: ["'0000-00-00'", "'2030-01-00'"],
    datetime: ["'0000-00-00'", "'2030-01-00'"],
    datetimeText: ["'0000-00-00'"],
    timestamp: ["'0000-00-00'"],
    time: ["'-01:00'", "'838:00'"],
    json: ["'null'", "'9223372036854775807'"],
    declaredInstant: ["'soon'", "'2030-01-31 12:00'"],
  },
  postgresql: {
    bigintNumber: ['9223372036854775807', '9223372036854775806'],
    real: FOREIGN_NUMBERS,
    double: FOREIGN_NUMBERS,
    numeric: [...FOREIGN_NUMBERS, '1e20000'],
    numericNumber: [
      ...FOREIGN_NUMBERS,
      '1e400',
      '0.10000000000000000002',
      '0.10000000000000000001',
    ],
    numericBigint: ["'NaN'", '1.5'],
    date: FOREIGN_TIMES,
    dateObject: FOREIGN_TIMES,
    timestamp: FOREIGN_TIMES,
    timestamptz: FOREIGN_TIMES,
    timestampText: FOREIGN_TIMES,
    timestamptzText: FOREIGN_TIMES,
    moment: FOREIGN_TIMES,
    point: ["'(NaN,1)'"],
    texts: ["'{a,NULL}'", "'{{a},{b}}'", "'[0:1]={a,b}'"],
    bigints: ["'{NULL}'"],
    matrix: ["'{1,NULL}'"],
    instants: ["'{infinity,NULL}'"],
    declaredInstant: ["'soon'", "'2030-01-31 12:00'"],
  },
};

const DRIZZLE = {
  samplesOf: (dialect) => SAMPLES[dialect],
  async open(database, fields) {
    if (database.dialect === 'postgresql') await database.run(POSTGRESQL_TYPES);
    const { table, definitions, fields: declared } = sampleTable(database.dialect);
    const source = await tableSource(database, table, definitions, { fields: declared });
    return { source, serializer: modelSerializer(table, { fields }) };
  },
};

/** Each row also shows itself, which a read selects by a join, and a write loads by its key. */
const JOINED = {
  ...DRIZZLE,
  async open(database, fields) {
    const { source, serializer } = await DRIZZLE.open(database, fields);
    const computed = { itself: belongsTo({ source, serializer, foreignKey: 'id' }) };
    return { source, serializer: modelSerializer(source, { fields, computed }) };
  },
};

const SEQUELIZE = {
  samplesOf: sequelizeSamples,
  async open({ sequelize, dialect }, fields) {
    const types = Object.entries(sequelizeSamples(dialect)).map(([name, [type]]) => [name, type]);
    const { samples } = defineModels(sequelize, { samples: Object.fromEntries(types) });
    await samples.sync();
    return {
      source: new orm.SequelizeSource(samples),
      serializer: orm.modelSerializer(samples, { fields }),
    };
  },
};

function lawOn(database, processZones, { samplesOf, open } = DRIZZLE) {
  const samples = samplesOf(database.dialect);
  const names = Object.keys(samples);
  let client, comparable, served;

  before(async () => {
    const { source, serializer } = await open(database, ['id', ...names]);
    comparable = names.filter((name) => source.field(name).type !== 'other');
    const { app } = serveItems(source, {
      serializer,
      filterFields: comparable,
      orderingFields: comparable,
      pagination: new CursorPagination({ pageSizeParam: 'size' }),
    });
    served = await listen(app);
    client = supertest(served.url);
  });
  after(() => served?.close());
  beforeEach(() => database.run('delete from samples'));

  const original = process.env.TZ;
  afterEach(() => (original === undefined ? delete process.env.TZ : (process.env.TZ = original)));

  async function answer(request, status) {
    const { status: actual, body } = await request;
    expect(actual, JSON.stringify(body)).to.equal(status);
    return body;
  }

  async function expectEqual(name, sent, shown) {
    const [, , , common = (value) => value] = samples[name];
    const label = `${name}: ${JSON.stringify(sent)} was shown as ${JSON.stringify(shown)}`;
    if (typeof common === 'function') return expect(common(shown), label).to.eql(common(sent));
    const text = `select $1::${common} = $2::${common} as same`;
    expect((await database.run({ text, values: [sent, shown] })).rows[0].same, label).to.equal(
      true,
    );
  }

  async function expectKept(sent, shown) {
    for (const name in sent) await expectEqual(name, sent[name], shown[name]);

    for (const values of [sent, shown]) {
      const filters = comparable.filter((name) => name in sent).map((name) => [name, values[name]]);
      const found = await answer(client.get('/items/').query(Object.fromEntries(filters)), 200);
      expect(found.results.find(({ id }) => id === shown.id)).to.eql(shown);
    }
    expect(await answer(client.put(`/items/${shown.id}/`).send(shown), 200)).to.eql(shown);
  }

  /** Cursors, a row at a time, return what one page does. */
  async function expectPaged(orderings) {
    for (const ordering of orderings) {
      const whole = await answer(client.get('/items/').query({ ordering, size: 50 }), 200);
      const ids = [];
      let next = `/items/?ordering=${ordering}&size=1`;
      while (next && ids.length <= whole.results.length) {
        const page = await answer(client.get(next.replace(served.url, '')), 200);
        ids.push(...idsOf(page));
        ({ next } = page);
      }
      expect(ids, ordering).to.eql(idsOf(whole));
    }
  }

  const rowsOf = (kind) =>
    fc.noShrink(fc.record(Object.fromEntries(names.map((name) => [name, samples[name][kind]]))));
  const [ordinary, awkward] = [rowsOf(1), rowsOf(2)];

  for (const zone of processZones) {
    describe(`with the process in ${zone}`, () => {
      beforeEach(() => void (process.env.TZ = zone));

      it('accepts ordinary values, and keeps them', () =>
        check(
          fc.asyncProperty(ordinary, async (sent) => {
            await expectKept(sent, await answer(client.post('/items/').send(sent), 201));
          }),
          10,
        ));

      it('refuses an awkward value on its field, or keeps it', () =>
        check(
          fc.asyncProperty(awkward, async ({ ...sent }) => {
            for (;;) {
              const { status, body } = await client.post('/items/').send(sent);
              if (status === 201) return expectKept(sent, body);
              expect(status).to.equal(400);
              expect(sent).to.include.all.keys(Object.keys(body));
              for (const name in body) delete sent[name];
            }
          }),
          10,
        ));
    });
  }

  it('finds its place from a cursor on any column', () => {
    process.env.TZ = processZones.at(-1);
    return check(
      fc.asyncProperty(ordinary, ordinary, async (first, second) => {
        await database.run('delete from samples');
        for (const row of [first, second, first]) {
          await answer(client.post('/items/').send(row), 201);
        }
        await expectPaged(comparable);
      }),
      1,
    );
  });

  it('lists, pages and updates the rows that another program stored', async () => {
    const foreign = FOREIGN[database.dialect];
    const byName = Array.isArray(foreign)
      ? names.map((name) => [name, foreign])
      : Object.entries(foreign).filter(([name]) => name in samples);
    const columns = byName.map(([name]) => `"${name}"`);
    for (let at = 0; byName.some(([, values]) => at < values.length); at++) {
      const row = byName.map(([, values]) => values[at % values.length]);
      await database.run(`insert into samples (${columns}) values (${row})`);
    }

    await expectPaged(comparable.filter((name) => columns.includes(`"${name}"`)));
    for (const shown of (await answer(client.get('/items/?size=50'), 200)).results) {
      expect(await answer(client.put(`/items/${shown.id}/`).send(shown), 200)).to.eql(shown);
    }
  });

  it('is a 404 for a cursor whose stored value is forged', async () => {
    const cursor = Buffer.from(JSON.stringify(['id', '>', [7]])).toString('base64url');
    await answer(client.get('/items/').query({ cursor }), 404);
    for (const forged of ['abc', "'); --", 'n1e5', 'tzz', '\0', '']) {
      const cursor = Buffer.from(JSON.stringify(['id', '>', [forged]])).toString('base64url');
      // Only PostgreSQL cannot compare any value with any other.
      await answer(
        client.get('/items/').query({ cursor }),
        database.dialect === 'postgresql' ? 404 : 200,
      );
    }
  });
}

describe('the law of codecs', function () {
  this.timeout(60_000);
  describe('on SQLite', () => lawOn(useSqlite(), ZONES));
  describe('through a join on SQLite', () => lawOn(useSqlite(), ['UTC'], JOINED));
  describe('through a join on PostgreSQL', () => lawOn(usePostgres(), ['UTC'], JOINED));
  describe('on MariaDB', () => lawOn(useMariaDb({ collation: 'utf8mb4_general_ci' }), ZONES));
  describe('through Sequelize on PostgreSQL', () =>
    lawOn(useSequelize('PostgreSQL'), ZONES, SEQUELIZE));
  describe('through Sequelize on MariaDB, which stores local times', () => {
    const database = useSequelize(
      'MariaDB',
      { timezone: '+08:00' },
      { collation: 'utf8mb4_general_ci' },
    );
    lawOn(database, ZONES, SEQUELIZE);
  });
  for (const timezone of ZONES) {
    describe(`on PostgreSQL in ${timezone}`, () => lawOn(usePostgres({ timezone }), ZONES));
  }
});
