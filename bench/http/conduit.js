// Conduit's database, with articles, tags, favourites and follows for each of its users.

import { createHash } from 'node:crypto';
import { createClient } from '@libsql/client';
import { tsImport } from 'tsx/esm/api';

export const READERS = 100;
export const ARTICLES = 1000;

export const keyOf = (userId) => `key-${userId}`;
export const digestOf = (key) => `sha256:${createHash('sha256').update(key).digest('hex')}`;

/** Without the project's tsconfig, the example imports the built package and not its source. */
export function importConduit(file, url) {
  process.env.DATABASE_URL = url;
  const options = { parentURL: import.meta.url, tsconfig: false };
  return tsImport(`../../example-app/conduit/${file}`, options);
}

/** Fills the tables, which the example makes as it starts. */
export async function seedConduit(url) {
  (await importConduit('database.ts', url)).db.$client.close();
  const upTo = (count) =>
    `(with recursive s(n) as (select 1 union all select n + 1 from s where n < ${count}) select n from s)`;
  const tokens = Array.from(
    { length: READERS },
    (_, at) => `('${digestOf(keyOf(at + 1))}', ${at + 1}, '', 0, null)`,
  );
  const client = createClient({ url });
  await client.executeMultiple(`
    pragma journal_mode = wal;
    insert into users select n, 'user' || n, n || '@example.com', '', 'Writes.', '' from ${upTo(READERS)};
    insert into tokens values ${tokens.join()};
    insert into tags select n, 'tag' || n from ${upTo(30)};
    insert into articles select n, n % ${READERS} + 1, 'article-' || n, 'Article ' || n, 'About it.',
      'The whole text.', 1700000000000, 1700000000000 from ${upTo(ARTICLES)};
    insert into article_tags select id, (id + 7 * n) % 30 + 1 from articles, ${upTo(3)};
    insert into favorites select id, (id + 19 * n) % ${READERS} + 1 from articles, ${upTo(5)};
    insert into follows select id, (id + 9 * n) % ${READERS} + 1 from users, ${upTo(10)};
    analyze;
  `);
  client.close();
}
