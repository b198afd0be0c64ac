import { rejects } from 'node:assert/strict';
import { once } from 'node:events';
import { expect } from 'chai';
import { sql } from 'drizzle-orm';
import { transactional } from 'koa-rest-framework/drizzle';
import { atomically } from '../../../lib/core/transaction.js';
import { BUSY, gate, usePostgresNotes } from '../../support/transactions.js';

const CONFLICT = { status: 409, code: 'transaction_conflict' };
const show = async (db, name) => (await db.execute(`show ${name}`)).rows[0][name];

describe('transactions on PostgreSQL', () => {
  const openPlain = usePostgresNotes();
  async function open(options?, poolOptions?) {
    const opened = await openPlain(poolOptions);
    transactional(opened.db, options);
    return opened;
  }

  /** Runs two transactions, each of which can wait until both have reached the same point. */
  async function race(db, work, config?) {
    const arrived = [gate(), gate()];
    const outcomes = await Promise.allSettled(
      [0, 1].map((side) =>
        db.transaction(
          () => work(side, () => (arrived[side].open(), Promise.all(arrived))),
          config,
        ),
      ),
    );
    return outcomes.flatMap(({ reason }) => reason ?? []);
  }

  it('have the isolation level and access mode that the app asks for', async () => {
    const { db, source } = await open();
    const level = () => show(db, 'transaction_isolation');
    const serializable = { isolationLevel: 'serializable' };

    expect(await db.transaction(level, {})).to.equal('read committed');
    expect(await db.transaction(level, serializable)).to.equal('serializable');
    expect(await atomically(() => db.transaction(level, serializable))).to.equal('serializable');
    expect(await db.transaction((tx) => tx.setTransaction(serializable).then(level))).to.equal(
      'serializable',
    );
    await rejects(
      db.transaction(() => source.create({ id: 1 }), { accessMode: 'read only' }),
      { code: '25006' },
    );
  });

  it('refuse a stricter isolation level in a savepoint, rather than ignore it', async () => {
    const { db } = await open();
    const inner = () => db.transaction(expect.fail, { isolationLevel: 'serializable' });

    await rejects(db.transaction(inner), ({ cause }) => cause.code === '25001');
  });

  it("answer 409 to a deadlock, in a source's statement or the app's", async () => {
    const { db, source } = await open();
    await source.createMany([{ id: 0 }, { id: 1 }]);

    for (const touch of [
      (id) => source.update({ where: { id } }, { title: null }),
      (id) => db.execute(sql`update notes set title = null where id = ${id}`),
    ]) {
      const errors = await race(db, async (side, meet) => {
        await db.execute("set local deadlock_timeout = '20ms'");
        await touch(side);
        await meet();
        await touch(1 - side);
      });

      expect(errors).to.have.length(1);
      expect(errors[0]).to.include(CONFLICT).and.nested.include({ 'cause.code': '40P01' });
    }
  });

  it('answer 409 to a serialization failure at the commit', async () => {
    const { db, source, ids } = await open();
    const counted = [gate(), gate()];

    const errors = await race(
      db,
      async (id, meet) => {
        counted[id].open(await source.count());
        await Promise.all(counted);
        await source.create({ id });
        await meet();
      },
      { isolationLevel: 'serializable' },
    );

    expect(errors).to.have.length(1);
    expect(errors[0]).to.include(CONFLICT);
    expect(await ids()).to.have.length(1);
  });

  it('bound the wait for a row lock, unless the app has set its own bound', async () => {
    const { db } = await open({ timeout: 4000 }, { max: 1 });
    const inside = () => db.transaction(() => show(db, 'lock_timeout'));

    expect([await inside(), await show(db, 'lock_timeout')]).to.eql(['4s', '0']);
    await db.execute("set lock_timeout = '1min'");
    expect(await inside()).to.equal('1min');
  });

  it("answer 503 when the pool's own time-out ends the wait", async () => {
    const { db, source, client } = await open({}, { max: 1 });
    const held = await client.connect();
    client.options.connectionTimeoutMillis = 20;

    await rejects(source.count(), BUSY);
    await rejects(db.transaction(expect.fail), BUSY);
    held.release();
  });

  for (const moment of ['between statements', 'during a statement']) {
    it(`survive a connection that dies ${moment}, and discard it`, async () => {
      const { db, source, ids, client, other } = await open({}, { max: 1 });
      const acquired = once(client, 'acquire');

      const outcome = db.transaction(async () => {
        await source.create({ id: 1 });
        if (moment === 'during a statement') {
          await db.execute('select pg_terminate_backend(pg_backend_pid())');
        }
        const [connection] = await acquired;
        const ended = new Promise((resolve) => connection.once('end', resolve));
        await other.query('select pg_terminate_backend($1)', [connection.processID]);
        await ended;
      });

      await rejects(outcome);
      expect(client.totalCount).to.equal(0);
      expect(await ids()).to.eql([]);
    });
  }

  it('survive the death of an idle connection', async () => {
    const { db, ids, client, other } = await open();
    const { pid } = (await db.execute('select pg_backend_pid() as pid')).rows[0];
    const removed = new Promise((resolve) => client.once('remove', resolve));

    await other.query('select pg_terminate_backend($1)', [pid]);

    await removed;
    expect(await ids()).to.eql([]);
  });

  it('reject when COMMIT answers ROLLBACK', async () => {
    const { db, source, client } = await open();
    const acquired = once(client, 'acquire');

    const outcome = db.transaction(async () => {
      await source.create({ id: 1 });
      await rejects((await acquired)[0].query('select 1 / 0'));
    });

    await rejects(outcome, /aborted, and not committed/);
  });

  it('refuse a SELECT that writes after a rollback', async () => {
    const { db, ids, run } = await open();
    await run(`create function add_note() returns void language sql
      as 'insert into notes values (1)'`);
    const ended = gate();
    let late;

    await rejects(
      db.transaction(async (tx) => {
        late = ended.then(async () => await db.execute('select add_note()'));
        tx.rollback();
      }),
    );
    ended.open();

    await rejects(late, ({ cause }) => cause.code === '25006');
    expect(await ids()).to.eql([]);
  });

  it('leave outside a transaction the statements that refuse one', async () => {
    const { db } = await open();

    const { command } = await db.execute('create index concurrently on notes (title)');

    expect(command).to.equal('CREATE');
  });
});
