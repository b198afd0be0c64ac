// The types of relations as an app declares them, and `memorySources`.

import type { Awaitable } from '../core/awaitable.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import type { APIRequest } from '../http/request.js';
import { type Linking, linking } from './links.js';
import { MemoryTables } from './memory-tables.js';
import { MemorySource } from './memory.js';
import { type ReferencesOf, relate } from './relate.js';
import type { AnyRow, DataSource, Where } from './source.js';

type Names = string | readonly string[];

/** One relation. Its keys follow from the tables' foreign keys, where those leave no doubt. */
type Declaration<Name> = (
  | { one: Name; many?: never; through?: never; otherKey?: never }
  | {
      many: Name;
      one?: never;
      /** The link table of a many-to-many relation. */
      through?: Name;
      /** The link table's field that refers to the related row. */
      otherKey?: Names;
    }
) & {
  /** The field that holds the reference, in whichever row has it. A link table's refers to this row. */
  foreignKey?: Names;
  /** The field that it refers to; the primary key by default. */
  references?: Names;
  /** The related rows that exist for a request: to show, to filter by and to link to. */
  scope?: (request: APIRequest) => Awaitable<Where>;
};

/** Relations by name, for each source. */
export type Declarations<Rows> = {
  readonly [Name in keyof Rows]?: Readonly<Record<string, Declaration<keyof Rows & string>>>;
};

/** Drizzle's types tell no foreign keys, so the key of `team` is taken to be `teamId`. */
type IsNullable<Row, Name, Declared> = (
  Declared extends { foreignKey: infer Key } ? Key : `${Name & string}Id`
) extends infer Key extends keyof Row
  ? null extends Row[Key]
    ? true
    : false
  : true;

/** A row of one of several related sources. Its type also knows the paths that lead from it. */
export type RelatedRow<Rows, Relations, Name extends keyof Rows> = Rows[Name] & {
  /** Only for the compiler: no row has this member. */
  readonly '~relations'?: Name extends keyof Relations
    ? {
        [Key in keyof Relations[Name]]: Relations[Name][Key] extends infer Declared
          ? Declared extends { many: infer Other extends keyof Rows }
            ? {
                row: RelatedRow<Rows, Relations, Other>;
                many: true;
                through: 'through' extends keyof Declared ? true : false;
              }
            : Declared extends { one: infer Other extends keyof Rows }
              ? {
                  row: RelatedRow<Rows, Relations, Other>;
                  many: false;
                  takesNull: IsNullable<Rows[Name], Key, Declared>;
                  showsNull: 'scope' extends keyof Declared
                    ? true
                    : IsNullable<Rows[Name], Key, Declared>;
                }
              : never
          : never;
      }
    : Record<never, never>;
};

/** Gives sources their relations, and their `link` and `unlink`. */
export function relateSources(
  owner: string,
  sources: Readonly<Record<string, DataSource>>,
  relations: unknown,
  referencesOf: ReferencesOf,
): void {
  relate(owner, sources, relations, referencesOf);
  for (const source of Object.values(sources)) Object.assign(source, linking(source));
}

type MemoryRows<Sources> = {
  [Name in keyof Sources]: Sources[Name] extends MemorySource<infer Row> ? Row : AnyRow;
};

/**
 * Relates memory sources, and gives them transactions. Each relation must name its keys.
 *
 * @example
 * memorySources({ teams, articles }, { articles: { team: { one: 'teams', foreignKey: 'teamId' } } });
 */
export function memorySources<
  Sources extends Readonly<Record<string, object>>,
  const Relations extends Declarations<Sources>,
>(
  sources: Sources,
  relations: Relations,
): {
  [Name in keyof Sources]: MemorySource<RelatedRow<MemoryRows<Sources>, Relations, Name> & object> &
    Linking<RelatedRow<MemoryRows<Sources>, Relations, Name>>;
} {
  const all = Object.entries(sources).map(([name, source]) => {
    if (source instanceof MemorySource) return [name, source as MemorySource] as const;
    throw new ImproperlyConfigured(`memorySources() needs a MemorySource as "${name}".`);
  });
  relateSources('memorySources()', Object.fromEntries(all), relations, () => []);
  const tables = new MemoryTables(true);
  for (const [, source] of all) source.$moveTo(tables);
  return { ...sources } as never;
}
