// Articles and their tags, indexed and analyzed, in a database that is thrown away afterwards.

import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from '@libsql/client';
import { drizzle as onLibsql } from 'drizzle-orm/libsql';
import { drizzle as onPg } from 'drizzle-orm/node-postgres';
import * as pgCore from 'drizzle-orm/pg-core';
import * as sqliteCore from 'drizzle-orm/sqlite-core';
import pg from 'pg';
import { postgresUrl } from '../../spec/support/postgres.js';
import { stopServers } from '../../spec/support/supervisor.js';

/** How many articles have the tag "rare". A tenth of them have "common". */
export const RARE = 100;

type Statement = [text: string, values: unknown[]];

export type Database = Awaited<ReturnType<typeof openSqlite | typeof openPostgres>>;

/** Each article also has one of 1,000 other tags. Ten articles share each time. */
const seed = (rows: number) => `
  create table articles (id integer primary key, title text not null, posted integer not null);
  create table tags (id integer primary key, name text not null unique);
  create table article_tags (
    article_id integer not null, tag_id integer not null, primary key (article_id, tag_id)
  );
  with recursive n(i) as (select 1 union all select i + 1 from n where i < ${rows})
    insert into articles select i, 'Article ' || i, 1700000000 + i / 10 from n;
  insert into tags values (1, 'common'), (2, 'rare');
  insert into tags select id + 2, 'tag ' || id from articles where id <= 1000;
  insert into article_tags
    select id, 1 from articles where id % 10 = 3
    union all select id, 2 from articles where id % ${rows / RARE} = 7
    union all select id, 3 + id % 1000 from articles
    order by 1, 2;
  create index articles_by_time on articles (posted, id);
  create index links_by_tag on article_tags (tag_id, article_id);
`;

function tablesOf({ integer, text, primaryKey }, table) {
  return {
    articles: table('articles', {
      id: integer().primaryKey(),
      title: text().notNull(),
      posted: integer().notNull(),
    }),
    tags: table('tags', { id: integer().primaryKey(), name: text().notNull().unique() }),
    articleTags: table(
      'article_tags',
      { articleId: integer('article_id').notNull(), tagId: integer('tag_id').notNull() },
      (own) => [primaryKey({ columns: [own.articleId, own.tagId] })],
    ),
  };
}

/** Keeps the statements that Drizzle and `query` send, so that their plans can be shown. */
function recording(run: (...statement: Statement) => Promise<Record<string, unknown>[]>) {
  const statements: Statement[] = [];
  const logQuery = (...statement: Statement) => void statements.push(statement);
  const query = (...statement: Statement) => (logQuery(...statement), run(...statement));
  return { statements, logger: { logQuery }, query };
}

async function openSqlite(rows: number) {
  const folder = mkdtempSync(join(tmpdir(), 'bench-relations-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const client = createClient({ url: `file:${join(folder, 'blog.db')}` });
  await client.executeMultiple(`${seed(rows)} analyze;`);
  const run = async (text: string, args) =>
    (await client.execute({ sql: text.replaceAll(/\$\d/g, '?'), args })).rows;
  const { logger, ...recorded } = recording(run);
  return {
    ...recorded,
    db: onLibsql(client, { logger }),
    tables: tablesOf(sqliteCore, sqliteCore.sqliteTable),
    explain: async (...[text, values]: Statement) =>
      (await run(`explain query plan ${text}`, values)).map(({ detail }) => detail),
    close: () => client.close(),
  };
}

async function openPostgres(rows: number) {
  const connectionString = await postgresUrl();
  if (!connectionString) throw new Error('There is no PostgreSQL. Pass "sqlite" to go without.');
  const schema = `bench_${randomBytes(8).toString('hex')}`;
  const pool = new pg.Pool({ connectionString, options: `-c search_path=${schema}` });
  await pool.query(`create schema ${schema}; ${seed(rows)}`);
  await pool.query('vacuum analyze articles, tags, article_tags');
  const run = async (...[text, values]: Statement) => (await pool.query(text, values)).rows;
  const { logger, ...recorded } = recording(run);
  return {
    ...recorded,
    db: onPg(pool, { logger }),
    tables: tablesOf(pgCore, pgCore.pgTable),
    explain: async (...[text, values]: Statement) =>
      (await run(`explain ${text}`, values)).map((row) => row['QUERY PLAN']),
    async close() {
      await pool.query(`drop schema ${schema} cascade`).finally(() => pool.end());
      await stopServers();
    },
  };
}

export const DATABASES: Record<string, (rows: number) => Promise<Database>> = {
  sqlite: openSqlite,
  postgresql: openPostgres,
};
