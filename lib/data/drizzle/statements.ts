// Drizzle takes longer to build a statement than SQLite takes to run it, so each shape of statement
// is built once, with placeholders. Unless the app asks for names, the server keeps nothing.
// spec/data/drizzle/internals.spec.ts pins the undocumented parts of Drizzle that are used here.

import { SQL, StringChunk, type Table, isSQLWrapper, sql } from 'drizzle-orm';
import { isError } from '../../core/realms.js';
import type { AnyRow } from '../source.js';
import { type Sql, type StatementKey, native } from '../sql/fragments.js';
import {
  checkNotPooled,
  currentGeneration,
  isTypeMismatch,
  retireIfStale,
  statementName,
} from './statement-names.js';

/** The methods that the dialects' query builders have in common. */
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
  limit(rows: SQL): Builder;
  offset(rows: SQL): Builder;
  for(strength: 'share' | 'update' | 'no key update'): Builder;
  returning(columns?: object): Builder;
  toSQL(): { readonly sql: string };
  prepare(name: string | false): Prepared;
}

interface Prepared {
  execute(values: AnyRow): PromiseLike<AnyRow[]>;
}

/** Clients choose filters and orderings, and so the shapes. These limits bound the cache. */
const MAX_SHAPES = 128;
const MAX_SHAPE_LENGTH = 1024;

/**
 * The result is nested, as Drizzle takes the table's name off the columns at the top of a selected
 * expression.
 */
export function toDrizzle(fragment: Sql): SQL {
  const chunks = fragment.flatten().map((chunk) => {
    if (typeof chunk === 'string') return new StringChunk(chunk);
    if ('identifier' in chunk) return sql.identifier(chunk.identifier);
    if ('placeholder' in chunk) return sql.placeholder(chunk.placeholder);
    return 'native' in chunk ? (chunk.native as SQL) : sql.param(chunk.parameter);
  });
  return new SQL([new SQL(chunks)]);
}

/** A driver value, or the SQL that a custom type encodes one as, for `StatementKey.add`. */
export function fromDrizzle(encoded: unknown): unknown {
  return isSQLWrapper(encoded) ? native(encoded) : encoded;
}

/**
 * Unless told otherwise, Drizzle 1.0 names a statement, and leaves out of its errors the parameters
 * that tell which field was at fault. `driverError` keeps them from any log.
 */
export function prepare(builder: Builder, name: string | false = false): Prepared {
  return Object.assign(builder.prepare(name), { paramsInErrors: true });
}

export class StatementCache {
  /** By session, as a database with replicas, or a proxy for one, may use another each time. */
  readonly #sessions = new WeakMap<object, Map<string, Prepared>>();

  /** With a table of PostgreSQL's, the statements that are cached have names. */
  constructor(private readonly namedFor?: Table) {}

  /** Runs the cached statement of this shape, or else the one that `build` makes from `start`. */
  run(
    start: Builder,
    { shape, values, isCacheable }: StatementKey,
    build: () => Builder,
  ): PromiseLike<AnyRow[]> {
    if (!isCacheable || shape.length > MAX_SHAPE_LENGTH) {
      return prepare(build()).execute(values);
    }

    const session = start.session ?? start;
    let cached = this.#sessions.get(session);
    if (!cached) this.#sessions.set(session, (cached = new Map<string, Prepared>()));

    let prepared = cached.get(shape);
    if (!prepared) {
      prepared = this.namedFor ? named(build(), this.namedFor) : prepare(build());
      if (cached.size === MAX_SHAPES) cached.clear();
      cached.set(shape, prepared);
    }
    return prepared.execute(values);
  }
}

/** PostgreSQL's code for any statement in a transaction that has failed. */
export const IN_FAILED_TRANSACTION = '25P02';

export function codeOf(wrapped: unknown): string {
  return String((driverError(wrapped) as { code?: string } | undefined)?.code);
}

function named(builder: Builder, table: Table): Prepared {
  const text = builder.toSQL().sql;
  let current: { generation: number; statement: Prepared } | undefined;
  const run = (values: AnyRow): PromiseLike<AnyRow[]> => {
    const generation = currentGeneration();
    if (current?.generation !== generation) {
      current = { generation, statement: prepare(builder, statementName(table, text)) };
    }
    return current.statement.execute(values);
  };
  const recover = (wrapped: unknown, values: AnyRow, generation: number): PromiseLike<AnyRow[]> => {
    const error = driverError(wrapped) as object;
    checkNotPooled(error);
    if (isTypeMismatch(error)) current = { generation, statement: prepare(builder) };
    else if (!retireIfStale(error, generation)) throw wrapped;
    // The server refused it before it had done anything.
    return run(values).then(undefined, (again: unknown) => {
      throw codeOf(again) === IN_FAILED_TRANSACTION ? wrapped : again;
    });
  };
  return {
    execute(values) {
      const generation = currentGeneration();
      return run(values).then(undefined, (error) => recover(error, values, generation));
    },
  };
}

/**
 * Unwraps Drizzle's error, which holds the SQL and every parameter and so must reach neither a
 * client nor a log. Its undocumented `params` identifies it, whichever copy of Drizzle threw it.
 */
export function driverError(error: unknown): unknown {
  const isWrapper = isError(error) && 'params' in error && isError(error.cause);
  return isWrapper ? error.cause : error;
}
