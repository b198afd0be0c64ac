// Renders SQL, and has Sequelize send it.

import type { AnyRow } from '../source.js';
import type { Chunk, Sql, StatementKey } from '../sql/fragments.js';
import { mysqlSettings } from '../sql/mysql-session.js';
import { type ModelClass, type Sequelize, generatorOf } from './internals.js';
import { VisibleRows } from './visibility.js';

/** Sequelize takes these for the start of a parameter, even within quotes, unless they are doubled. */
const DOLLAR = /\B\$/g;

/** Throws at a session in which values would not be safe. */
export async function checkSession(sequelize: Sequelize): Promise<void> {
  if (sequelize.getDialect() !== 'mysql') return;
  await mysqlSettings(sequelize, async (text) => Object.values((await send(sequelize, text))[0]!));
}

/** Without `bind`, Sequelize leaves the text as it is. The other options override the app's defaults. */
export function send(sequelize: Sequelize, text: string, bind?: unknown[]): Promise<AnyRow[]> {
  const options = { type: 'SELECT', raw: true, plain: false, nest: false, replacements: undefined };
  return sequelize.query(text, { ...options, bind }) as Promise<AnyRow[]>;
}

/**
 * PostgreSQL gets values as parameters. MySQL gets them escaped, as with Drizzle: Sequelize would
 * prepare each statement on the server, where clients could fill the quota by varying their filters.
 */
export async function runSelect(
  model: ModelClass,
  statement: Sql,
  { values }: StatementKey,
  known: ReadonlyMap<VisibleRows, string>,
): Promise<AnyRow[]> {
  const { sequelize } = model;
  const generator = generatorOf(sequelize);
  const chunks = statement.flatten();
  const conditions = new Map(known);
  for (const chunk of chunks) {
    const rows = typeof chunk === 'object' && 'native' in chunk && chunk.native;
    if (!(rows instanceof VisibleRows) || conditions.has(rows)) continue;
    conditions.set(rows, (await rows.finding()).condition);
  }

  const textOf = (
    chunk: Exclude<Chunk, { parameter: unknown } | { placeholder: string }>,
  ): string => {
    if (typeof chunk === 'string') return chunk;
    if ('identifier' in chunk) return generator.quoteIdentifier(chunk.identifier, true);
    const { native } = chunk;
    if (!(native instanceof VisibleRows)) {
      return generator.getWhereConditions(native, model.name, model);
    }
    const condition = conditions.get(native);
    return condition
      ? `(select * from ${native.table} where ${condition}) as ${native.alias}`
      : native.table;
  };

  const isMysql = sequelize.getDialect() === 'mysql';
  const bind: unknown[] = [];
  const positions = new Map<unknown, number>();
  // The text before each parameter, and after the last.
  const [texts, references]: [string[], number[]] = [[''], []];
  for (const chunk of chunks) {
    if (typeof chunk === 'string' || 'identifier' in chunk || 'native' in chunk) {
      texts[texts.length - 1] += textOf(chunk);
      continue;
    }
    const [name, value] =
      'parameter' in chunk
        ? [chunk, chunk.parameter]
        : [chunk.placeholder, values[chunk.placeholder]];
    if (isMysql) texts[0] += generator.escape(value);
    else {
      if (!positions.has(name)) positions.set(name, bind.push(value));
      references.push(positions.get(name)!);
      texts.push('');
    }
  }
  await checkSession(sequelize);
  if (bind.length === 0) return send(sequelize, texts[0]!);
  const marked = texts.map(
    (text, at) => (at > 0 ? `$${references[at - 1]}` : '') + text.replace(DOLLAR, '$$$$'),
  );
  return send(sequelize, marked.join(''), bind);
}
