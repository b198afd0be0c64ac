// Makes the `tx` of a transactional database, of the class that Drizzle has for its dialect.

import { type Session, copyOf, kindOf } from './sessions.js';

export interface Transaction {
  setTransaction(config: object): Promise<unknown>;
}

type TransactionClass = new (...parameters: unknown[]) => Transaction;

/** What each supported driver asks of its client for an empty transaction. It sends nothing. */
const IDLE_CLIENT = {
  query: () => Promise.resolve(Object.assign([{}], { rows: [] })),
  transaction: (work?: unknown): unknown =>
    typeof work === 'function' ? (work as (client: object) => unknown)(IDLE_CLIENT) : IDLE_CLIENT,
  commit() {},
};

const classes = new WeakMap<object, TransactionClass>();

/**
 * To import the class would load every dialect, and 1.0 renames it. So the driver is asked for a
 * `tx` once. Its parent class leaves nested transactions to the session.
 */
async function transactionClass(session: Session): Promise<TransactionClass> {
  const original = Object.getPrototypeOf(session) as Session;
  if (!classes.has(original)) {
    const { prepareQuery } = original as { prepareQuery: unknown };
    const idle = copyOf(session, { client: IDLE_CLIENT, logger: { logQuery() {} }, prepareQuery });
    await original.transaction.call(idle, (tx) =>
      classes.set(original, Object.getPrototypeOf(tx.constructor) as TransactionClass),
    );
  }
  return classes.get(original)!;
}

export async function transactionOn(session: Session): Promise<Transaction> {
  const Class = await transactionClass(session);
  const { dialect, mode, schema = session.relations } = session;
  return kindOf(session) === 'LibSQLSession'
    ? new Class('async', dialect, session, schema)
    : new Class(dialect, session, schema, 0, mode);
}
