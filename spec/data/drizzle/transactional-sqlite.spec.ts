import { rejects } from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, readlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { sql } from 'drizzle-orm';
import { migrate } from 'drizzle-orm/libsql/migrator';
import { transactional } from 'koa-rest-framework/drizzle';
import { isDrizzle1 } from '../../support/installed.js';
import { range } from '../../support/sources.js';
import { BUSY, gate, useOtherProcess, useSqliteNotes } from '../../support/transactions.js';

const STORED = 'select id from notes order by id';

/** The number of this process's descriptors for a file, where the system lists them. */
function descriptors(url) {
  if (!existsSync('/proc/self/fd')) return 0;
  const links = readdirSync('/proc/self/fd').map((name) => `/proc/self/fd/${name}`);
  return links.filter((link) => existsSync(link) && `file:${readlinkSync(link)}` === url).length;
}

describe('a SQLite file that another process locks', () => {
  const connect = useOtherProcess();

  for (const journal of ['delete', 'wal']) {
    describe(`with the journal mode ${journal}`, () => {
      const open = useSqliteNotes({ journal });

      for (const kind of ['plain', 'transactional']) {
        it(`commits every write that it acknowledges afterwards, if ${kind}`, async () => {
          const { db, notes, source, ids, url } = await open();
          if (kind === 'transactional') transactional(db, { timeout: 15 });
          const other = connect(url);
          await db.run('pragma cache_size = 123');
          await ids();
          const insert = (id) => db.insert(notes).values({ id });

          await other('begin exclusive');
          await rejects(source.create({ id: 1 }), BUSY);
          await rejects(async () => await insert(1));
          await rejects(db.batch([insert(1)]));
          await rejects(db.transaction(() => insert(1)));
          await (journal === 'wal' ? ids() : rejects(ids(), BUSY));
          await other('rollback');

          await ids();
          expect(await other('insert into notes (id) values (2)')).to.equal('ok');
          await source.create({ id: 3 });
          await db.batch([insert(4)]);
          await db.transaction((tx) => source.using(tx).create({ id: 5 }));
          expect(await other(STORED)).to.eql([2, 3, 4, 5]);
          expect(await db.get('pragma cache_size')).to.eql({ cache_size: 123 });
          expect(descriptors(url)).to.be.at.most(1);
        });
      }

      it('is waited for, while the event loop runs', async () => {
        const { db, source, ids, url } = await open();
        transactional(db);
        const other = connect(url);
        await other('begin exclusive');

        const work = [
          source.create({ id: 1 }),
          db.transaction(() => source.create({ id: 2 })),
          ids(),
        ];
        await sleep(20);
        await other('rollback');

        await Promise.all(work);
        expect(await other(STORED)).to.eql([1, 2]);
      });

      it('serves reads during a transaction, and writes on one connection', async () => {
        const { db, source, ids, url } = await open();
        transactional(db);
        await db.run('pragma cache_size = 123');

        for (const id of range(1, 5)) {
          const [written, read] = [gate(), gate()];
          const outcome = db.transaction(async () => {
            written.open(await source.create({ id }));
            await read;
            return db.get('pragma cache_size');
          });
          await written;
          expect(await ids()).to.have.length(id - 1);
          const overlapping = range(1, 10).map(ids);
          read.open();
          expect(await outcome).to.eql({ cache_size: 123 });
          await Promise.all(overlapping);
        }

        expect(descriptors(url)).to.be.at.most(2);
      });
    });
  }

  describe('for reading', () => {
    const open = useSqliteNotes();
    const READ = 'begin; select * from notes';

    it('delays a commit until the reader has finished', async () => {
      const { db, source, url } = await open();
      const other = connect(url);
      await other(READ);

      const outcome = transactional(db).transaction(() => source.create({ id: 1 }));
      await sleep(20);
      await other('rollback');

      await outcome;
      expect(await other(STORED)).to.eql([1]);
    });

    it('answers 503 to a commit that waits too long, and keeps nothing of it', async () => {
      const { db, source, url } = await open();
      transactional(db, { timeout: 15 });
      const other = connect(url);
      await other(READ);

      await rejects(
        db.transaction(() => source.create({ id: 1 })),
        BUSY,
      );
      await rejects(source.create({ id: 2 }), BUSY);
      await other('rollback');

      await source.create({ id: 3 });
      expect(await other(STORED)).to.eql([3]);
    });
  });
});

describe('transactions on SQLite', () => {
  const open = useSqliteNotes();

  it('run a batch as all or nothing, inside a transaction too', async () => {
    const { db, notes, ids } = await open();
    const insert = (id) => db.insert(notes).values({ id }).returning({ id: notes.id });

    await transactional(db).transaction(async () => {
      expect(await db.batch([insert(1), insert(2)])).to.eql([[{ id: 1 }], [{ id: 2 }]]);
      await rejects(db.batch([insert(3), insert(1)]));
    });
    await rejects(db.transaction((tx) => db.batch([insert(4)]).then(() => tx.rollback())));

    expect(await ids()).to.eql([1, 2]);
  });

  it('commit nothing after an error that has rolled the transaction back', async () => {
    const { db, source, ids } = await open();

    const outcome = transactional(db).transaction(async () => {
      await source.create({ id: 1 });
      await rejects(async () => await db.run(sql`insert or rollback into notes (id) values (1)`));
      await rejects(source.create({ id: 2 }));
    });

    await rejects(outcome, { code: 'TRANSACTION_CLOSED' });
    expect(await ids()).to.eql([]);
  });

  it('queue the reads of a client that has one connection', async () => {
    const { db, source, ids } = await open({ concurrency: 1 });
    const written = gate();
    const outcome = transactional(db).transaction(async () => {
      written.open(await source.create({ id: 1 }));
      await sleep(5);
    });

    await written;

    expect(await ids()).to.eql([1]);
    await outcome;
  });

  it("run Drizzle's migrations, and the statements that refuse a transaction", async () => {
    const { db, url } = await open();
    const migrationsFolder = dirname(url.slice('file:'.length));
    const entries = [{ when: 1, tag: 'first' }];
    const script = 'create table tags (id integer)';
    const files = isDrizzle1
      ? { '20260101000000_first/migration.sql': script }
      : { 'meta/_journal.json': JSON.stringify({ entries }), 'first.sql': script };
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(migrationsFolder, name)), { recursive: true });
      writeFileSync(join(migrationsFolder, name), text);
    }

    await migrate(transactional(db), { migrationsFolder });
    await db.run('vacuum');

    expect(await db.get('pragma journal_mode = wal')).to.eql({ journal_mode: 'wal' });
    expect(await db.all('select * from tags')).to.eql([]);
  });

  it("do not lock out the app's direct use of a plain client", async () => {
    const { source, client, ids } = await open();
    const direct = async () => {
      for (const id of range(11, 30)) await client.execute(`insert into notes (id) values (${id})`);
    };

    await Promise.all([direct(), ...range(1, 10).flatMap((id) => [ids(), source.create({ id })])]);

    expect(await ids()).to.eql(range(1, 30));
  });
});
