import { rejects } from 'node:assert/strict';
import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { TransactionRollbackError, eq, sql } from 'drizzle-orm';
import { drizzle as onLibsql } from 'drizzle-orm/libsql';
import { drizzle as onMysql } from 'drizzle-orm/mysql2';
import { drizzle as onPg } from 'drizzle-orm/node-postgres';
import { DrizzleSource, transactional } from 'koa-rest-framework/drizzle';
import { afterCommit, atomically } from '../../../lib/core/transaction.js';
import { range } from '../../support/sources.js';
import { isDrizzle1 } from '../../support/installed.js';
import {
  BUSY,
  gate,
  useMariaDbNotes,
  usePostgresNotes,
  useSqliteNotes,
} from '../../support/transactions.js';

const FAILURE = new Error('The work failed.');

/** Runs `work` in a transaction, and then rolls it back. */
const undone = (db, work) =>
  rejects(
    db.transaction(async (tx) => {
      await work(tx);
      throw FAILURE;
    }),
    FAILURE,
  );

const SETUPS = {
  'a SQLite file': () => useSqliteNotes(),
  'a SQLite file with a write-ahead log': () => useSqliteNotes({ journal: 'wal' }),
  'SQLite in memory': () => useSqliteNotes({ inMemory: true }),
  'a PostgreSQL pool': () => usePostgresNotes({ max: 3 }),
  'a PostgreSQL pool of one': () => usePostgresNotes({ max: 1 }),
  'a single PostgreSQL connection': () => usePostgresNotes({ single: true }),
  'a MariaDB pool': () => useMariaDbNotes({ connectionLimit: 3 }),
  'a single MariaDB connection': () => useMariaDbNotes({ single: true }),
};

for (const [name, use] of Object.entries(SETUPS)) {
  describe(`a transactional database on ${name}`, () => {
    const openPlain = use();
    const [isSqlite, isPostgres] = [name.includes('SQLite'), name.includes('PostgreSQL')];
    async function open(options?, drizzleOptions?) {
      const opened = await openPlain({}, drizzleOptions);
      expect(transactional(opened.db, options)).to.equal(opened.db);
      return opened;
    }

    it('runs every kind of statement in the transaction', async () => {
      const { db, notes, source, ids } = await open();
      const prepared = db
        .insert(notes)
        .values({ id: sql.placeholder('id') })
        .prepare();
      const builder = db.insert(notes).values({ id: 3 });
      await source.create({ id: 1 });
      await ids();

      await undone(db, async (tx) => {
        await prepared.execute({ id: 2 });
        await builder;
        await source.create({ id: 4 });
        await source.using(tx).create({ id: 5 });
        await db[isSqlite ? 'run' : 'execute'](sql`insert into notes (id) values (6)`);
        await source.delete({ where: { id: 1 } });
        const all = db.$with('all').as(db.select().from(notes));

        expect(await ids()).to.eql([2, 3, 4, 5, 6]);
        expect(await db.query.notes.findMany()).to.have.length(5);
        expect(await tx.query.notes.findMany()).to.have.length(5);
        expect(await db.with(all).select().from(all)).to.have.length(5);
        expect(await db.$count(notes)).to.equal(5);
      });

      expect(await ids()).to.eql([1]);
    });

    it('joins `atomically`, and commits before the callbacks run', async () => {
      const { source, ids } = await open();

      await atomically(async () => {
        await source.create({ id: 1 });
        afterCommit(() => source.create({ id: 2 }), expect.fail);
      });
      await rejects(atomically(() => source.create({ id: 3 }).then(() => Promise.reject(FAILURE))));

      expect(source.$isTransactional).to.equal(true);
      expect(await ids()).to.eql([1, 2]);
    });

    it('runs a builder that the callback returns, and honours `tx.rollback()`', async () => {
      const { db, notes, ids } = await open();

      await db.transaction(() => db.insert(notes).values({ id: 1 }));
      const work = async (tx) => (await tx.insert(notes).values({ id: 2 }), tx.rollback());
      await rejects(db.transaction(work), TransactionRollbackError);

      expect(await ids()).to.eql([1]);
    });

    it('keeps parallel savepoints, and the statements beside them, apart', async () => {
      const { db, source, ids } = await open();
      const pair = async (id) => {
        await source.create({ id });
        await tick();
        await source.create({ id: id + 1 });
      };

      await db.transaction((tx) =>
        Promise.all([
          undone(db, () => pair(10)),
          pair(20),
          tx.transaction(() => Promise.all([pair(30), undone(tx, () => pair(40))])),
          undone(tx, () => db.transaction(() => pair(50))),
        ]),
      );

      expect(await ids()).to.eql([20, 21, 30, 31]);
    });

    it('keeps a `tx` in its transaction when other code uses it', async () => {
      const { db, notes, ids } = await open();
      const [started, finished] = [gate(), gate()];
      const outcome = undone(db, (tx) => (started.open({ tx }), finished));

      await (await started).tx.insert(notes).values({ id: 1 });
      finished.open();

      await outcome;
      expect(await ids()).to.eql([]);
    });

    it('shows no uncommitted row to a read outside', async () => {
      const { db, source, ids } = await open();
      const written = gate();
      const outcome = undone(db, async () => {
        written.open(await source.create({ id: 1 }));
        for (let turn = 0; turn < 20; turn++) await tick();
      });

      await written;

      expect(await ids()).to.eql([]);
      await outcome;
    });

    it('loses none of many parallel transactions and writes', async () => {
      const { db, notes, source } = await open();
      await source.create({ id: 0, title: '0' });
      const increment = async () => {
        const select = db.select().from(notes).where(eq(notes.id, 0));
        const [{ title }] = await (isSqlite ? select : select.for('update'));
        await tick();
        await source.update({ where: { id: 0 } }, { title: String(Number(title) + 1) });
      };

      await Promise.all(
        range(1, 25).flatMap((id) => [
          atomically(increment),
          source.create({ id }),
          source.count(),
        ]),
      );

      expect(await source.find({ where: { id: 0 } })).to.eql([{ id: 0, title: '25' }]);
      expect(await source.count()).to.equal(26);
    });

    it('refuses a write that outlives a rollback, and allows a read', async () => {
      const { db, notes, source, ids } = await open();
      const ended = gate();
      let late;

      await undone(db, async (tx) => {
        await source.create({ id: 1 });
        late = [
          () => source.create({ id: 2 }),
          () => db.insert(notes).values({ id: 3 }),
          () => tx.insert(notes).values({ id: 4 }),
          () => db.transaction(() => source.create({ id: 5 })),
          ids,
        ].map((work) => ended.then(async () => await work()).catch(({ message }) => message));
      });
      ended.open();

      const outcomes = await Promise.all(late);
      expect(outcomes.pop()).to.eql([]);
      for (const outcome of outcomes) expect(outcome).to.include('was rolled back');
      expect(await ids()).to.eql([]);
    });

    it('rolls back without waiting for a savepoint, which then cannot commit', async () => {
      const { db, source, ids } = await open();
      const [written, ended] = [gate(), gate()];
      let inner;

      await undone(db, () => {
        inner = db.transaction(async () => (written.open(await source.create({ id: 1 })), ended));
        return written;
      });
      ended.open();

      await rejects(inner, /was rolled back/);
      expect(await ids()).to.eql([]);
    });

    it('runs work that outlives a commit on its own', async () => {
      const { db, source, ids } = await open();
      let late;

      await db.transaction(async () => {
        late = (async () => {
          for (const id of range(1, 4)) await source.create({ id });
          await undone(db, () => source.create({ id: 5 }));
        })();
      });

      await late;
      expect(await ids()).to.eql([1, 2, 3, 4]);
    });

    it('commits everything or nothing after a violation that the app catches', async () => {
      const { db, source, ids } = await open();

      const outcome = db.transaction(async () => {
        await source.create({ id: 1 });
        await rejects(source.create({ id: 1 }), { code: 'unique' });
      });

      await (isPostgres ? rejects(outcome, /transaction is aborted/) : outcome);
      expect(await ids()).to.eql(isPostgres ? [] : [1]);
    });

    it('carries on after a violation in a savepoint', async () => {
      const { db, source, ids } = await open();

      await db.transaction(async () => {
        await source.create({ id: 1 });
        await rejects(
          db.transaction(() => source.create({ id: 1 })),
          { code: 'unique' },
        );
        await source.create({ id: 2 });
      });

      expect(await ids()).to.eql([1, 2]);
    });

    it('answers 503 to a write that waits too long for a transaction', async () => {
      const { db, notes, source, ids, client } = await open();
      const impatient = transactional(drizzleOn(client), { timeout: 40 });
      const [written, ended] = [gate(), gate()];
      const first = db.transaction(
        async () => (written.open(await source.create({ id: 1 })), ended),
      );
      await written;

      const insert = () => impatient.insert(notes).values({ id: 1 });
      await rejects(async () => await insert(), BUSY);
      await rejects(impatient.transaction(insert), BUSY);
      await rejects(new DrizzleSource(impatient, notes).create({ id: 1 }), BUSY);
      ended.open();

      await first;
      await source.create({ id: 2 });
      expect(await ids()).to.eql([1, 2]);
    });

    it('shares a transaction with another Drizzle database on the same client', async () => {
      const { db, notes, ids, client } = await open();
      const twin = transactional(drizzleOn(client));

      await undone(db, async () => {
        await twin.insert(notes).values({ id: 1 });
        expect(await ids()).to.eql([1]);
      });

      expect(await ids()).to.eql([]);
    });

    it("keeps uncommitted rows out of Drizzle's query cache", async function () {
      // It has no cache.
      if (isDrizzle1) this.skip();
      const { Cache } = await import('drizzle-orm/cache/core');
      const stored = [];
      const cache = Object.assign(Object.create(Cache.prototype), {
        ...{ strategy: () => 'all', get() {}, onMutate() {} },
        put: (_key, rows) => void stored.push(rows),
      });
      const { db, source, ids } = await open({}, { cache });

      await undone(db, () => source.create({ id: 1 }).then(ids));
      expect(stored).to.have.length(0);

      await ids();
      expect(stored).to.have.length(1);
    });

    const drizzleOn = (client) => (isSqlite ? onLibsql : isPostgres ? onPg : onMysql)({ client });
  });
}

describe('a source on a plain database', () => {
  const open = useSqliteNotes({ inMemory: true });

  it('may read in `atomically`, and is refused before it writes', async () => {
    const { source, ids } = await open();
    await source.create({ id: 1 });
    const refusal = { name: 'ImproperlyConfigured', message: /"notes".*transactional\(db\)/ };

    await atomically(async () => {
      await rejects(source.create({ id: 2 }), refusal);
      await rejects(source.update({ where: {} }, { id: 3 }), refusal);
      await rejects(source.delete({ where: {} }), refusal);
      expect(await ids()).to.eql([1]);
    });

    expect(source.$isTransactional).to.equal(false);
  });

  it("may write in another database's transaction, and after a commit", async () => {
    const [{ source, ids }, { db }] = [await open(), await open()];

    await undone(transactional(db), () => source.create({ id: 1 }));
    await atomically(async () => afterCommit(() => source.create({ id: 2 }), expect.fail));

    expect(await ids()).to.eql([1, 2]);
  });
});
