import type { SQL, Table } from 'drizzle-orm';
import type { AnyRow } from '../sources/source.js';

/** The calls that the two dialects' query builders have in common. */
export interface Builder extends PromiseLike<AnyRow[]> {
  $count(table: Table, condition: SQL | undefined): PromiseLike<number>;
  select(columns?: object): Builder;
  from(table: Table): Builder;
  insert(table: Table): Builder;
  update(table: Table): Builder;
  delete(table: Table): Builder;
  values(rows: readonly AnyRow[]): Builder;
  set(changes: AnyRow): Builder;
  where(condition: SQL | undefined): Builder;
  orderBy(...keys: SQL[]): Builder;
  limit(rows: number): Builder;
  offset(rows: number): Builder;
  returning(columns?: object): Builder;
}
