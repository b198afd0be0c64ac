import type { Placeholder, SQL, Table } from 'drizzle-orm';
import type { AnyRow } from '../source.js';

/** The calls that the two dialects' query builders have in common. */
export interface Builder extends PromiseLike<AnyRow[]> {
  /** The connection that the statement will run on. Drizzle does not declare it, so it may go. */
  readonly session?: object;
  select(columns?: object): Builder;
  from(table: Table): Builder;
  insert(table: Table): Builder;
  update(table: Table): Builder;
  delete(table: Table): Builder;
  values(rows: readonly AnyRow[]): Builder;
  set(changes: AnyRow): Builder;
  where(condition: SQL | undefined): Builder;
  orderBy(...keys: SQL[]): Builder;
  limit(rows: Placeholder | SQL): Builder;
  offset(rows: Placeholder | SQL): Builder;
  returning(columns?: object): Builder;
  prepare(): Prepared;
}

/** A statement that has been written, and can be run with values for its placeholders. */
export interface Prepared {
  execute(values: AnyRow): PromiseLike<AnyRow[]>;
}
