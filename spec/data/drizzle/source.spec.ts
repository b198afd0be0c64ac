import { rejects } from 'node:assert/strict';
import { expect } from 'chai';
import { integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import {
  CursorPagination,
  ImproperlyConfigured,
  PageNumberPagination,
  serializer,
} from 'koa-rest-framework';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { useSqlite } from '../../support/databases.js';
import {
  onReturningDatabases,
  people,
  range,
  serveItems,
  sourcesIn,
} from '../../support/sources.js';

onReturningDatabases('the statements of a DrizzleSource', (database) => {
  const open = sourcesIn(database);
  const { statements } = database;

  it('filter, search, sort and slice a page, with every value as a parameter', async () => {
    const rows = people(30, (score) => ({ score }));
    const { ids } = serveItems(await open('people', rows), {
      filterFields: { score: ['lte'] },
      searchFields: ['name'],
      orderingFields: ['score'],
      pagination: new PageNumberPagination({ pageSize: 2 }),
    });

    expect(await ids('/items/?score__lte=27&search=Person&ordering=-score&page=2')).to.eql([
      25, 24,
    ]);

    expect(statements).to.have.length(database.dialect === 'sqlite' ? 2 : 1);
    expect(statements.at(-1)).to.match(/select count\(\*\) .* where .*"score" <= .*like /);
    expect(statements[0]).to.match(
      /where .*"score" <= .*like .* order by .*desc.* limit .* offset/,
    );
    expect(statements.join()).not.to.match(/27|Person/);
  });

  it('count and skip nothing for a cursor, and each have a limit', async () => {
    const { walkBothWays } = serveItems(await open('people', people(7)), {
      pagination: new CursorPagination({ pageSize: 2 }),
    });

    expect((await walkBothWays('/items/')).backwards).to.eql(range(1, 7));

    expect(statements).to.have.length(13);
    for (const text of statements) {
      expect(text)
        .to.include(' limit ')
        .and.not.match(/count|offset/);
    }
  });

  it('write nothing for an empty PATCH', async () => {
    const Person = serializer(z.object({ name: z.string() }));
    const { client } = serveItems(await open('people', people(1)), { serializer: Person });

    await client.patch('/items/1').send({}).expect(200, { name: 'Person 1' });

    expect(statements.filter((text) => !text.startsWith('select'))).to.eql([]);
  });

  it('create as long a list as one insert can hold, and refuse a longer one with 413', async () => {
    const source = await open('people');
    const rows = people(5462, (id) => ({ id, score: id, seenAt: new Date(id) }));

    await rejects(source.createMany(rows), { status: 413, message: /At most 5461/ });
    expect(await source.createMany(rows.slice(1))).to.eql(rows.slice(1));

    expect(statements).to.have.length(1);
  });

  it('take thousands of alternatives', async () => {
    const source = await open('people', people(3));

    const $or = range(2, 2000).map((id) => ({ id }));

    expect(await source.count({ where: { $or } })).to.equal(2);
  });

  it('are not sent with a value that has no column, which would be lost', async () => {
    const source = await open('people');

    await rejects(source.create({ ...people(1)[0], tags: [] }), /no column for "tags"/);
    await rejects(source.update({ where: {} }, { tags: [] }), ImproperlyConfigured);

    expect(statements).to.eql([]);
  });
});

onReturningDatabases('a DrizzleSource in a transaction', (database) => {
  const open = sourcesIn(database);
  const [ada, bob] = people(2);

  it('reads its own writes, which stay when it commits', async () => {
    const source = await open('people');

    const seen = await database.db.transaction(async (tx) => {
      await source.using(tx).create(ada);
      return source.using(tx).count();
    });

    expect([seen, await source.count()]).to.eql([1, 1]);
  });

  it('throws the field error of a broken constraint, and all before it is undone', async () => {
    const source = await open('people', [ada]);

    const outcome = database.db.transaction(async (tx) => {
      await source.using(tx).update({ where: {} }, { name: 'Changed' });
      await source.using(tx).create(bob);
      await source.using(tx).create(bob);
    });

    await rejects(outcome, { status: 400, code: 'unique' });
    expect((await source.find()).map(({ name }) => name)).to.eql([ada.name]);
  });
});

describe('transactions that overlap on a plain libSQL database', () => {
  const database = useSqlite();

  it('fail, unless the app queues them', async () => {
    const source = await sourcesIn(database)('people');
    const [ada, bob, cyd, dee] = people(4);
    const save = (values) => database.db.transaction((tx) => source.using(tx).create(values));
    let last = Promise.resolve();
    const queued = (values) => {
      const result = last.then(() => save(values));
      last = result.catch(() => {});
      return result;
    };

    const outcomes = await Promise.allSettled([ada, bob].map(save));
    await Promise.all([cyd, dee].map(queued));

    expect(outcomes.map(({ status }) => status)).to.eql(['fulfilled', 'rejected']);
    expect(await source.count()).to.equal(3);
  });
});

describe('setting up a DrizzleSource', () => {
  const database = useSqlite();
  const links = sqliteTable(
    'links',
    {
      from: integer().notNull(),
      to: integer().notNull(),
      slug: text().notNull().unique(),
      alias: text().unique(),
      day: text(),
    },
    (table) => [primaryKey({ columns: [table.from, table.to] })],
  );
  const make = (options) => () => new DrizzleSource(database.db, links, options);

  it('takes a unique column as the key, and keeps its options in a transaction', () => {
    const source = make({ primaryKey: 'slug', fields: { day: 'date' } })().using(database.db);

    expect(source.primaryKey).to.equal('slug');
    expect(source.field('day')).to.include({ type: 'date', nullable: true });
  });

  it('takes a key of several columns, and asks for one when the table has none', () => {
    const keyless = sqliteTable('keyless', { from: integer() });

    expect(make()().primaryKey).to.equal('from,to');
    expect(() => new DrizzleSource(database.db, keyless)).to.throw(
      ImproperlyConfigured,
      '"primaryKey"',
    );
  });

  it('refuses a key that rows may share or lack, since one DELETE could take them all', () => {
    expect(make({ primaryKey: 'from' })).to.throw(ImproperlyConfigured, '.unique()');
    expect(make({ primaryKey: 'alias' })).to.throw(ImproperlyConfigured, '.notNull()');
  });

  it('refuses a field or a type that does not exist', () => {
    expect(make({ primaryKey: 'nope' })).to.throw(ImproperlyConfigured, '"nope"');
    expect(make({ fields: { nope: 'date' } })).to.throw(ImproperlyConfigured, '"nope"');
    expect(make({ fields: { day: 'Date' } })).to.throw(ImproperlyConfigured, '"Date"');
  });

  it('refuses what is no table, and what is no Drizzle database', () => {
    expect(() => new DrizzleSource(database.db, {})).to.throw(ImproperlyConfigured, 'pgTable()');
    expect(() => new DrizzleSource(database.db.$client, links, { primaryKey: 'slug' })).to.throw(
      ImproperlyConfigured,
      'drizzle()',
    );
  });
});
