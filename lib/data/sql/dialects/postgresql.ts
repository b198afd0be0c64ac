import { type Sql, parameter, raw, sql } from '../fragments.js';
import { ignoresCase, likePattern } from '../lookups.js';
import { TEXT_TIME } from '../source-table.js';
import type { SqlDialect } from './dialect.js';

export const postgresql: SqlDialect = {
  operands({ field, storage }) {
    if (storage !== 'text' || field.type !== 'datetime') return undefined;
    return { left: utcText, encode: (time) => `${String(time).slice(0, -1).padEnd(26, '0')}Z` };
  },
  pattern: likePattern,
  matches: (lookup, value, pattern) =>
    sql`${value}::text ${raw(ignoresCase(lookup) ? 'ilike' : 'like')} ${pattern}`,
  sorted: (key, descending) => sql`${key} ${raw(descending ? 'desc' : 'asc')}`,
  // Not min() and max(), which PostgreSQL lacks for some types.
  extreme: (kind, value, from) =>
    sql`select ${value} ${from} order by 1 ${raw(kind === 'min' ? 'asc' : 'desc')} nulls last limit 1`,
  spelling: { select: (key) => sql`${key}::text`, read: String, of: String, bind: parameter },
};

/**
 * A time in a text column, respelt in UTC with six decimals. Other text is left as it is. A cast
 * would throw on 30 February, and would assume the session's zone.
 */
function utcText(column: Sql): Sql {
  const day = sql`(substr(${column}, 1, 8) || '01')::date + (substr(${column}, 9, 2)::int - 1)`;
  const time = sql`coalesce(substring(${column} from '[T ]([0-9:.]+)'), '0')::interval`;
  const zone = sql`substring(replace(substr(${column}, 11), ':', '') from '[-+][0-9]{4}')`;
  const offset = sql`coalesce(overlay(${zone} placing ':' from 4 for 0), '0')::interval`;
  const utc = sql`to_char(${day} + ${time} - ${offset}, 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`;
  return sql`(case when ${column} ~ '${raw(TEXT_TIME.source)}' then ${utc} else ${column} end)`;
}
