// A Drizzle database runs every statement through its session, which is undocumented, but nothing
// else reaches the statements that builders, relational queries and migrations make.
// spec/data/drizzle/driver-internals.spec.ts pins what this file and transactional.ts use.

import { type SQL, entityKind } from 'drizzle-orm';
import { npmVersion } from 'drizzle-orm/version';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { TransactionalDatabase } from '../sql/database.js';
import { SafeLibsqlClient } from '../sql/libsql-client.js';
import type { Codecs } from './uniform-columns.js';

export interface Session {
  client: object;
  readonly dialect: { readonly codecs?: Codecs; sqlToQuery(sql: SQL): { sql: string } };
  readonly cache?: object;
  readonly schema?: unknown;
  /** In place of `schema`, from Drizzle 1.0. */
  readonly relations?: unknown;
  prepareQuery(query: { sql: string }, ...rest: unknown[]): object;
  transaction(work: (tx: object) => unknown, config?: object): Promise<unknown>;
  /** MySQL's alone have these two, before 1.0. */
  readonly mode?: unknown;
  all?(query: unknown): Promise<unknown>;
  batch?(queries: unknown): Promise<unknown>;
  migrate?(queries: unknown): Promise<unknown>;
}

interface Internals {
  readonly session?: Session;
  readonly resultKind?: 'sync' | 'async';
  readonly $primary?: unknown;
  readonly rollback?: unknown;
}

/** The sessions of transactional databases, and of their transactions. */
export const transactionalSessions = new WeakMap<Session, TransactionalDatabase>();

/** The sessions on which a source has run, and so may have cached, a statement. */
export const usedSessions = new WeakSet<Session>();

/** Drivers whose `transaction` throws, is not awaited, or has no connection of its own. */
const WITHOUT_TRANSACTIONS = /^(NeonHttp|XataHttp|SQLiteD1|OPSQLite|\w+Remote|Prisma\w+)Session$/;

/** Before 0.44 errors are not wrapped, and previews of 1.0 differ from one to the next. */
export function checkVersion(owner: string, version: string = npmVersion): void {
  const [major, minor] = version.split('.').map(Number);
  const preview = /^1\.0\.0-(?:rc\.(\d+))?/.exec(version);
  if (preview ? Number(preview[1]) >= 6 : major! > 0 || minor! >= 44) return;
  throw new ImproperlyConfigured(
    `${owner} needs drizzle-orm 0.44, 0.45, or 1.0.0-rc.6 or later, and found ${version}.`,
  );
}

export function sessionOf(db: object): Session | undefined {
  return (db as Internals).session;
}

/** The name that Drizzle gives an object's class, which survives minification. */
export function kindOf(value: object | undefined): string {
  // A view is a proxy, which takes `constructor` for one of its fields.
  const prototype = value && (Object.getPrototypeOf(value) as object | null);
  return (prototype?.constructor as { [entityKind]?: string } | undefined)?.[entityKind] ?? '';
}

export function copyOf<T extends object>(value: T, changes: object): T {
  return Object.assign(Object.create(Object.getPrototypeOf(value) as object) as T, value, changes);
}

export function isTransaction(db: object): boolean {
  return typeof (db as Internals).rollback === 'function';
}

/** `withReplicas()` copies the primary's session, but sends reads elsewhere. */
export function hasReplicas(db: object): boolean {
  return (db as Internals).$primary !== undefined;
}

/** Drizzle's query cache knows only the tables that its own builders name. */
export function hasQueryCache(db: object): boolean {
  const cache = sessionOf(db)?.cache;
  return cache !== undefined && kindOf(cache) !== 'NoopCache';
}

export function transactionalDatabase(db: object): TransactionalDatabase | undefined {
  const session = sessionOf(db);
  return session && !hasReplicas(db) ? transactionalSessions.get(session) : undefined;
}

export function checkHasTransactions(db: object, owner: string): void {
  const kind = kindOf(sessionOf(db));
  if ((db as Internals).resultKind !== 'sync' && !WITHOUT_TRANSACTIONS.test(kind)) return;
  throw new ImproperlyConfigured(
    `${owner} needs a driver with asynchronous transactions, and this one (${kind}) could not ` +
      'roll a write back. Use drizzle-orm/libsql, drizzle-orm/node-postgres or drizzle-orm/mysql2.',
  );
}

/** The other drivers of this dialect report errors and new keys in ways of their own. */
export function checkIsMysql2(db: object): void {
  const kind = kindOf(sessionOf(db));
  if (kind === 'MySql2Session') return;
  throw new ImproperlyConfigured(
    `A table from mysqlTable() needs a database from drizzle-orm/mysql2, and this one has a ${kind}.`,
  );
}

/** The database that writes go to. */
export function primaryOf<Database extends object>(db: Database): Database {
  return (db as { $primary?: Database }).$primary ?? db;
}

/** Covers the app's own statements too: any one could leave a connection unable to commit. */
export function protectFromBusy(session: Session | undefined): void {
  if (kindOf(session) === 'LibSQLSession') session!.client = SafeLibsqlClient.of(session!.client);
}
