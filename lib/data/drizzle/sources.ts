import { Table, is } from 'drizzle-orm';
import { isRecord } from '../../core/objects.js';
import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import type { Linking } from '../links.js';
import type { Reference } from '../relate.js';
import { type Declarations, type RelatedRow, relateSources } from '../related-sources.js';
import type { DataSource } from '../source.js';
import {
  type DrizzleDatabase,
  DrizzleSource,
  type DrizzleSourceOptions,
  WITHOUT_KEY,
} from './source.js';
import { type Selectable, readTable } from './table.js';
import { isView } from './view.js';

type AnyDrizzleSource = DrizzleSource<Selectable>;

type TableOf<Entry> = Entry extends Selectable
  ? Entry
  : Entry extends DrizzleSource<infer T, object>
    ? T
    : never;

type Rows<Tables> = {
  [Name in keyof Tables as [TableOf<Tables[Name]>] extends [never] ? never : Name]: TableOf<
    Tables[Name]
  >['$inferSelect'];
};

/**
 * A source for each table, with the relations between them. An entry that needs options can be a
 * `DrizzleSource`, and `options` are for the others. Enums and the like are skipped, so
 * `import * as schema` will do.
 *
 * @example
 * const sources = drizzleSources(db, { articles, tags, articleTags }, {
 *   articles: { tags: { many: 'tags', through: 'articleTags' } },
 * });
 */
export function drizzleSources<
  Tables extends object,
  const Relations extends Declarations<Rows<Tables>>,
>(
  db: DrizzleDatabase,
  tables: Tables,
  relations: Relations,
  options: Pick<DrizzleSourceOptions<object>, 'prepare'> = {},
): {
  [Name in keyof Rows<Tables> & keyof Tables]: DrizzleSource<
    TableOf<Tables[Name]>,
    RelatedRow<Rows<Tables>, Relations, Name> & object
  > &
    Linking<RelatedRow<Rows<Tables>, Relations, Name>>;
} {
  if (!isRecord(tables)) {
    throw new ImproperlyConfigured('drizzleSources() takes a database, and then tables by name.');
  }
  checkOptions('drizzleSources()', options, ['prepare']);
  const entries = Object.entries(tables).flatMap(([name, entry]) => {
    const source = sourceOf(db, name, entry, options);
    return source ? [[name, source] as const] : [];
  });
  const sources = Object.fromEntries(entries);
  relateSources('drizzleSources()', sources, relations ?? {}, referencesOf);
  return sources as never;
}

function sourceOf(
  db: DrizzleDatabase,
  name: string,
  entry: unknown,
  options: object,
): AnyDrizzleSource | undefined {
  if (entry === undefined) {
    throw new ImproperlyConfigured(
      `drizzleSources() has undefined as "${name}". Check its import.`,
    );
  }
  if (entry instanceof DrizzleSource) {
    if ((entry.$db as object) === db) return entry as AnyDrizzleSource;
    throw new ImproperlyConfigured(`drizzleSources() has "${name}" on another database.`);
  }
  if (!is(entry, Table) && !isView(entry)) return undefined;

  const { primaryKey, unique, columns } = readTable(entry, 'drizzleSources()').info;
  if (primaryKey.length > 0) return new DrizzleSource(db, entry, options);
  const key = unique.find((group) => group.every((field) => !columns.get(field)!.field.nullable));
  const identity: object = key ? { primaryKey: key } : { [WITHOUT_KEY]: true };
  return new DrizzleSource(db, entry, { ...options, ...identity });
}

function referencesOf(holder: DataSource, referred: DataSource): Reference[] {
  const { table } = (referred as AnyDrizzleSource).$drizzle;
  return [...(holder as AnyDrizzleSource).$drizzle.references]
    .filter(([, { foreignTable }]) => foreignTable === table)
    .map(([{ fields, references }]) => ({ fields, references: references.fields }));
}
