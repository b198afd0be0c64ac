import { rejects } from 'node:assert/strict';
import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { UnitOfWork, afterCommit, atomically } from '../../lib/core/transaction.js';

const isInTransaction = () => UnitOfWork.current()?.survivor !== undefined;

const FAILURE = new Error('The work failed.');

describe('a unit of work', () => {
  let log;
  beforeEach(() => (log = []));

  /** Returns a function that joins the current unit, as a database's statement would. */
  function database(name, { commitFails = false } = {}) {
    const open = async (label) => {
      log.push(`begin ${label}`);
      return {
        savepoint: () => open(`${label}'`),
        rollback: async () => void log.push(`rollback ${label}`),
        async commit() {
          if (commitFails) throw FAILURE;
          log.push(`commit ${label}`);
        },
      };
    };
    const join = async () => UnitOfWork.current()?.join(join, () => open(name));
    return join;
  }

  const later = (text) => afterCommit(() => log.push(text), expect.fail);

  it('begins once on each database that it uses, and returns the result', async () => {
    const [a, b] = [database('a'), database('b')];

    const result = await atomically(async () => (await Promise.all([a(), a(), b()]), 7));

    expect(result).to.equal(7);
    expect(log).to.eql(['begin a', 'begin b', 'commit a', 'commit b']);
  });

  it('rolls back, drops its callbacks and rethrows', async () => {
    const work = async () => {
      await database('a')();
      later('mail');
      throw FAILURE;
    };

    await rejects(atomically(work), FAILURE);

    expect(log).to.eql(['begin a', 'rollback a']);
  });

  it('rejects if a commit fails, and commits no further database', async () => {
    const work = async () => {
      await database('a', { commitFails: true })();
      await database('b')();
      later('mail');
    };

    await rejects(atomically(work), FAILURE);

    expect(log).to.eql(['begin a', 'begin b', 'rollback a', 'rollback b']);
  });

  it('is a savepoint inside another, whose callbacks wait for the outermost commit', async () => {
    const a = database('a');

    await atomically(async () => {
      later('first');
      await atomically(async () => (await a(), later('second')));
      await rejects(atomically(async () => (await a(), later('never'), Promise.reject(FAILURE))));
      later('third');
    });

    expect(log.join()).to.equal(
      "begin a,begin a',commit a',begin a',rollback a',commit a,first,second,third",
    );
  });

  it('awaits its callbacks in order, outside the transaction, even if one fails', async () => {
    const report = (error) => log.push(error);

    await atomically(async () => {
      log.push(isInTransaction());
      afterCommit(() => tick().then(() => Promise.reject(FAILURE)), report);
      afterCommit(() => log.push(isInTransaction()), report);
    });

    expect(log).to.eql([true, FAILURE, false]);
  });

  it('runs a callback at once where there is no transaction', () => {
    later('now');

    expect(log).to.eql(['now']);
  });

  it('is left by work that outlives its commit', async () => {
    const a = database('a');
    let leftover;

    await atomically(async () => {
      leftover = tick().then(async () => [isInTransaction(), await a(), await atomically(a)]);
    });

    expect((await leftover).slice(0, 2)).to.eql([false, undefined]);
    expect(log).to.eql(['begin a', 'commit a']);
  });

  it('refuses work that outlives its rollback', async () => {
    let leftover;
    const work = async () => {
      leftover = tick().then(() => (later('never'), atomically(database('a'))));
      throw FAILURE;
    };

    await rejects(atomically(work), FAILURE);

    await rejects(leftover, /was rolled back/);
    expect(log).to.eql([]);
  });
});
