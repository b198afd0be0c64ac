import { rejects } from 'node:assert/strict';
import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { SequelizeSource, transactional } from 'koa-rest-framework/sequelize';
import { DataTypes, Transaction } from 'sequelize';
import { afterCommit, atomically } from '../../../lib/core/transaction.js';
import { SERVERS, sequelizeOn } from '../../support/sequelize.js';
import { range } from '../../support/sources.js';
import { BUSY, gate } from '../../support/transactions.js';

const FAILURE = new Error('The work failed.');

/** Runs `work` in a transaction, and then rolls it back. */
const undone = (db, work) =>
  rejects(
    db.transaction(async (transaction) => {
      await work(transaction);
      throw FAILURE;
    }),
    FAILURE,
  );

for (const [server, use] of Object.entries(SERVERS)) {
  describe(`Sequelize's transactions on ${server}`, () => {
    const database = use();
    const opened = [];
    beforeEach(() =>
      database.run(
        'drop table if exists notes; create table notes (id integer primary key, title varchar(80))',
      ),
    );
    afterEach(() => Promise.all(opened.splice(0).map((db) => db.close())));

    function openPlain(max = 3) {
      const db = sequelizeOn(database, { pool: { max } });
      opened.push(db);
      const attributes = {
        id: { type: DataTypes.INTEGER, primaryKey: true },
        title: DataTypes.STRING,
      };
      const Note = db.define('note', attributes, { timestamps: false });
      const source = new SequelizeSource(Note);
      const ids = async () => (await source.find({ order: ['id'] })).map(({ id }) => id);
      return { db, Note, source, ids };
    }

    for (const max of [1, 3]) {
      describe(`with a pool of ${max}`, () => {
        let db, Note, source, ids;
        beforeEach(() => {
          ({ db, Note, source, ids } = openPlain(max));
          expect(transactional(db)).to.equal(db);
        });

        it('runs every kind of statement in the transaction', async () => {
          await source.create({ id: 1 });

          await undone(db, async (transaction) => {
            await Note.create({ id: 2 });
            await Note.bulkCreate([{ id: 3 }], { transaction });
            await source.create({ id: 4 });
            await Note.findOrCreate({ where: { id: 5 } });
            await db.query('insert into notes (id) values (6)');
            await source.delete({ where: { id: 1 } });

            expect(await ids()).to.eql([2, 3, 4, 5, 6]);
            expect(await Note.count()).to.equal(5);
          });

          expect(await ids()).to.eql([1]);
        });

        it('runs callbacks after the outermost commit, and none after a rollback', async () => {
          const calls = [];

          await atomically(async () => {
            await db.transaction((transaction) =>
              transaction.afterCommit(() => calls.push('kept')),
            );
            await undone(db, (transaction) => transaction.afterCommit(() => calls.push('undone')));
            afterCommit(() => source.create({ id: 2 }), expect.fail);
            calls.push('work');
          });

          expect([calls, await ids()]).to.eql([['work', 'kept'], [2]]);
        });

        it('keeps parallel savepoints, and the statements beside them, apart', async () => {
          const pair = async (id) => {
            await source.create({ id });
            await tick();
            await Note.create({ id: id + 1 });
          };

          await db.transaction((transaction) =>
            Promise.all([
              undone(db, () => pair(10)),
              pair(20),
              db.transaction({ transaction }, () =>
                Promise.all([pair(30), undone(db, () => pair(40))]),
              ),
              undone(db, () => db.transaction(() => pair(50))),
            ]),
          );

          expect(await ids()).to.eql([20, 21, 30, 31]);
        });

        it('makes an unmanaged transaction a savepoint inside another, and leaves it alone outside', async () => {
          const write = async (id, end) => {
            const transaction = await db.transaction();
            await Note.create({ id }, { transaction });
            await transaction[end]();
          };

          await write(1, 'commit');
          await write(2, 'rollback');
          await atomically(() => write(3, 'commit').then(() => write(4, 'rollback')));
          await undone(db, () => write(5, 'commit'));

          expect(await ids()).to.eql([1, 3]);
        });

        it('keeps a `transaction` that other code uses, and hides its rows from the rest', async () => {
          const [started, finished] = [gate(), gate()];
          const outcome = undone(db, (transaction) => (started.open({ transaction }), finished));

          await Note.create({ id: 1 }, await started);
          const outside = ids();
          await tick();
          finished.open();

          await outcome;
          expect([await outside, await ids()]).to.eql([[], []]);
        });

        it('loses none of many parallel transactions and writes', async () => {
          await source.create({ id: 0, title: '0' });
          const increment = async () => {
            const { title } = await Note.findByPk(0, { lock: true });
            await tick();
            await source.update({ where: { id: 0 } }, { title: String(Number(title) + 1) });
          };

          await Promise.all(
            range(1, 15).flatMap((id) => [
              atomically(increment),
              source.create({ id }),
              source.count(),
            ]),
          );

          expect(await source.find({ where: { id: 0 } })).to.eql([{ id: 0, title: '15' }]);
          expect(await source.count()).to.equal(16);
        });

        it('refuses a write that outlives a rollback, and allows a read', async () => {
          const ended = gate();
          let late;

          await undone(db, async (transaction) => {
            await source.create({ id: 1 });
            late = [
              () => source.create({ id: 2 }),
              () => Note.create({ id: 3 }),
              () => Note.create({ id: 4 }, { transaction }),
              () => db.transaction(() => source.create({ id: 5 })),
              ids,
            ].map((work) => ended.then(work).catch(({ message }) => message));
          });
          ended.open();

          const outcomes = await Promise.all(late);
          expect(outcomes.pop()).to.eql([]);
          for (const outcome of outcomes) expect(outcome).to.include('was rolled back');
          expect(await ids()).to.eql([]);
        });

        it('runs work that outlives a commit on its own', async () => {
          const ended = gate();
          let late;

          await db.transaction(() => {
            late = ended
              .then(() => source.create({ id: 1 }))
              .then(() => undone(db, () => Note.create({ id: 2 })));
          });
          ended.open();

          await late;
          expect(await ids()).to.eql([1]);
        });

        it("carries on after a source's violation", async () => {
          await db.transaction(async () => {
            await source.create({ id: 1 });
            await rejects(source.createMany([{ id: 3 }, { id: 1 }]), { code: 'unique' });
            await source.create({ id: 2 });
          });

          expect(await ids()).to.eql([1, 2]);
        });
      });
    }

    it('answers 503 to a write that waits too long for a transaction', async () => {
      const [patient, impatient] = [openPlain(), openPlain()];
      await impatient.ids();
      transactional(impatient.db, { timeout: 200 });
      const [written, ended] = [gate(), gate()];
      const first = transactional(patient.db).transaction(
        async () => (written.open(await patient.source.create({ id: 1 })), ended),
      );
      await written;

      await rejects(impatient.source.create({ id: 1 }), BUSY).finally(ended.open);

      await first;
      expect(await impatient.ids()).to.eql([1]);
    });

    it('answers 409 to the loser of a deadlock, and keeps none of its writes', async () => {
      const { db, Note, source, ids } = openPlain();
      await source.createMany([{ id: 1 }, { id: 2 }]);
      const locked = [null, gate(), gate()];
      const cross = (own, other) =>
        transactional(db).transaction(async () => {
          await Note.create({ id: own * 10 });
          locked[own].open(await Note.update({ title: 'a' }, { where: { id: own } }));
          await locked[other];
          await source.update({ where: { id: other } }, { title: 'b' });
        });

      const outcomes = await Promise.allSettled([cross(1, 2), cross(2, 1)]);

      expect(outcomes.map(({ reason }) => reason?.status)).to.have.members([undefined, 409]);
      expect(await ids()).to.have.length(3);
    });

    it('honours an isolation level, and `transaction: null`', async () => {
      const { db, Note, ids } = openPlain();
      const isolationLevel = Transaction.ISOLATION_LEVELS.REPEATABLE_READ;

      const seen = await transactional(db).transaction({ isolationLevel }, async () => {
        await ids();
        await Note.create({ id: 1 }, { transaction: null });
        return ids();
      });

      expect([seen, await ids()]).to.eql([[], [1]]);
    });

    describe('without transactional()', () => {
      it('refuses a write in an atomic view', async () => {
        const { source, ids } = openPlain();

        await atomically(() => rejects(source.create({ id: 1 }), /"notes".*transactional\(\)/));

        expect([source.$isTransactional, await ids()]).to.eql([false, []]);
      });

      it("still makes a write and its hooks' queries all or nothing, on one connection", async () => {
        const { Note, source, ids } = openPlain(1);
        Note.afterCreate(async ({ id }) => {
          await Note.create({ id: id + 10 }, { hooks: false });
          if (id === 3) throw FAILURE;
        });

        await source.create({ id: 1 });
        await rejects(source.createMany([{ id: 2 }, { id: 3 }]), FAILURE);

        expect(await ids()).to.eql([1, 11]);
      });

      it("leaves the app's own transactions as Sequelize runs them", async () => {
        const { db, Note, source, ids } = openPlain();
        await source.create({ id: 1 });

        await undone(db, (transaction) =>
          Promise.all([Note.create({ id: 2 }), Note.create({ id: 3 }, { transaction })]),
        );

        expect(await ids()).to.eql([1, 2]);
      });
    });
  });
}
