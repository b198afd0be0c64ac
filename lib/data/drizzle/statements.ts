// Drizzle takes longer to build a statement than SQLite takes to run it, so each shape of statement
// is built once, with placeholders. The statements are unnamed, so the server keeps nothing.
// spec/data/drizzle/internals.spec.ts pins the undocumented parts of Drizzle that are used here.

import { type Placeholder, type SQL, type Table, isSQLWrapper, sql } from 'drizzle-orm';
import type { AnyRow } from '../source.js';
import type { Columns } from './columns.js';

/** The methods that the two dialects' query builders have in common. */
export interface Builder extends PromiseLike<AnyRow[]> {
  /** Undocumented, but nothing else identifies the connection. Without it, the cache never hits. */
  readonly session?: object;
  select(columns?: object): Builder;
  from(table: Table | SQL): Builder;
  innerJoin(table: SQL, on: SQL): Builder;
  insert(table: Table): Builder;
  update(table: Table): Builder;
  delete(table: Table): Builder;
  values(rows: readonly AnyRow[]): Builder;
  set(changes: AnyRow): Builder;
  where(condition: SQL | undefined): Builder;
  orderBy(...keys: SQL[]): Builder;
  limit(rows: Placeholder | SQL): Builder;
  offset(rows: Placeholder | SQL): Builder;
  for(strength: 'share' | 'no key update'): Builder;
  returning(columns?: object): Builder;
  prepare(): Prepared;
}

interface Prepared {
  execute(values: AnyRow): PromiseLike<AnyRow[]>;
}

/** Clients choose filters and orderings, and so the shapes. These limits bound the cache. */
const MAX_SHAPES = 128;
const MAX_SHAPE_LENGTH = 1024;

/** Builds a piece of SQL, which a cached statement never needs. Its values are in a key already. */
export type Fragment = () => SQL;

/** A statement's cache key, and its parameter values. Equal shapes must mean equal SQL. */
export class StatementKey {
  readonly values: AnyRow = {};
  /** False if the SQL depends on more than the shape. */
  isCacheable = true;
  /** How many subqueries are open, and those that have been moved out of the outermost. */
  readonly nesting = { depth: 0, moved: [] as Fragment[] };
  #count = 0;

  /** With no shape, the statement is not prepared, and so has its values in it. */
  constructor(
    public shape = '',
    private readonly hasPlaceholders = shape !== '',
  ) {}

  /** Takes a driver value, or the SQL that a custom type encodes one as. Returns its chunk of SQL. */
  add(value: unknown): Placeholder | SQL {
    if (isSQLWrapper(value)) {
      this.isCacheable = false;
      return sql`${value}`;
    }
    if (!this.hasPlaceholders) return sql`${sql.param(value)}`;
    const name = `v${this.#count++}`;
    this.values[name] = value;
    return sql.placeholder(name);
  }
}

export class StatementCache {
  /** By session, as a database with replicas, or a proxy for one, may use another each time. */
  readonly #sessions = new WeakMap<object, Map<string, Prepared>>();

  /** Runs the cached statement of this shape, or else the one that `build` makes from `start`. */
  run(
    start: Builder,
    { shape, values, isCacheable }: StatementKey,
    build: () => Builder,
  ): PromiseLike<AnyRow[]> {
    if (!isCacheable || shape.length > MAX_SHAPE_LENGTH) {
      return build().prepare().execute(values);
    }

    const session = start.session ?? start;
    let cached = this.#sessions.get(session);
    if (!cached) this.#sessions.set(session, (cached = new Map<string, Prepared>()));

    let prepared = cached.get(shape);
    if (!prepared) {
      prepared = build().prepare();
      if (cached.size === MAX_SHAPES) cached.clear();
      cached.set(shape, prepared);
    }
    return prepared.execute(values);
  }
}

/** Inserts one row, through a cached statement unless the row contains SQL. */
export function insertOne(
  insert: Builder,
  values: AnyRow,
  columns: Columns,
  statements: StatementCache,
): PromiseLike<AnyRow[]> {
  const row = { ...values };
  const key = new StatementKey('insert ');
  const bound: [string, unknown][] = [];
  const safe: string[] = [];

  for (const [name, column] of columns.byField) {
    // Drizzle calls `$defaultFn` and `$onUpdateFn` as it builds a statement, so a cached one would
    // repeat the first result. Only these undocumented properties expose the two functions.
    if (row[name] === undefined && column.default === undefined) row[name] = column.defaultFn?.();
    const value = row[name];
    const isLeftToDrizzle = value === undefined && Boolean(column.defaultFn ?? column.onUpdateFn);
    if (isLeftToDrizzle) key.isCacheable = false;

    // Null is part of the statement, as a column's encoder does not expect it.
    key.shape += value === undefined ? '-' : value === null ? '0' : '?';
    if (value === undefined || value === null) continue;
    // The undocumented encoder is called here because it may return SQL, which cannot be bound.
    const encoded = isSQLWrapper(value) ? value : column.mapToDriverValue(value);
    bound.push([name, key.add(encoded)]);
    if (!Number.isSafeInteger(encoded)) continue;
    key.shape += 'i';
    safe.push(name);
  }
  return statements.run(insert, key, () => {
    // Wrapped in `sql`, a placeholder's value is not encoded a second time.
    const placeholders = Object.fromEntries(bound.map(([name, each]) => [name, sql`${each}`]));
    return insert.values([{ ...row, ...placeholders }]).returning(columns.guardedExcept(safe));
  });
}

/**
 * Unwraps Drizzle's error, which holds the SQL and every parameter and so must reach neither a
 * client nor a log. Its undocumented `params` identifies it, whichever copy of Drizzle threw it.
 */
export function driverError(error: unknown): unknown {
  const isWrapper = error instanceof Error && 'params' in error && error.cause instanceof Error;
  return isWrapper ? error.cause : error;
}
