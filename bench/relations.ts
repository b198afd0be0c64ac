// What a page filtered by a tag costs through a view, against the same SQL in a plain Koa handler.
//
// node --import tsx bench/relations.ts [sqlite] [postgresql] [--rounds 7] [--rows 1000000] [--plans]

import assert from 'node:assert/strict';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { cpus, loadavg } from 'node:os';
import { parseArgs } from 'node:util';
import Koa from 'koa';
import {
  CursorPagination,
  PageNumberPagination,
  ReadOnlyModelViewSet,
  SimpleRouter,
} from 'koa-rest-framework';
import { drizzleSources, modelSerializer } from 'koa-rest-framework/drizzle';
import { DATABASES, type Database, RARE } from './relations/databases.js';

const MOST_RATIO = 1.5;
const PAGE_SIZE = 25;

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '7' },
    rows: { type: 'string', default: '1000000' },
    plans: { type: 'boolean', default: false },
  },
});
const [rounds, rows] = [Number(options.rounds), Number(options.rows)];
const dialects = positionals.length > 0 ? positionals : Object.keys(DATABASES);
assert.ok(Number.isInteger(rounds) && rounds > 0, '--rounds takes a whole number.');
assert.ok(rows > 0 && rows % 10_000 === 0, '--rows takes a multiple of 10000.');
assert.ok(
  dialects.every((name) => name in DATABASES),
  'The databases are sqlite and postgresql.',
);

const TAGGED = 'article_tags l join tags t on t.id = l.tag_id';

/** The ways to write the filter by hand, each as a FROM and a WHERE. */
const FORMS: Record<string, string> = {
  JOIN: `articles a join article_tags l on l.article_id = a.id join tags t on t.id = l.tag_id where t.name = $1`,
  EXISTS: `articles a where exists (select 1 from ${TAGGED} where l.article_id = a.id and t.name = $1)`,
  IN: `articles a where a.id in (select l.article_id from ${TAGGED} where t.name = $1)`,
};

/** Only the first is held to the target. A cursor page is the second of its list. */
const CASES = [
  { title: 'Counted page, common tag', paging: 'counted', tag: 'common', count: rows / 10 },
  { title: 'Counted page, rare tag', paging: 'counted', tag: 'rare', count: RARE },
  { title: 'Cursor page, common tag', paging: 'cursor', tag: 'common' },
  { title: 'Cursor page, rare tag', paging: 'cursor', tag: 'rare' },
];

function viewRoutes({ db, tables }: Database) {
  const { articles } = drizzleSources(db, tables, {
    articles: {
      tags: { many: 'tags', through: 'articleTags', foreignKey: 'articleId', otherKey: 'tagId' },
    },
  });
  class Counted extends ReadOnlyModelViewSet {
    static override source = articles;
    static override serializer = modelSerializer(articles, { fields: ['id', 'title', 'posted'] });
    static override filterFields = ['tags__name'];
    static override ordering = ['-posted', '-id'];
    static override pagination = new PageNumberPagination({ pageSize: PAGE_SIZE });
  }
  class Cursor extends Counted {
    static override pagination = new CursorPagination({ pageSize: PAGE_SIZE });
  }
  const router = new SimpleRouter();
  router.register('counted', Counted);
  router.register('cursor', Cursor);
  return router.routes();
}

function byHand({ query }: Database): Koa.Middleware {
  return async (ctx, next) => {
    if (ctx.path !== '/by-hand') return next();
    const { form, tag, posted, id } = ctx.query as Record<string, string>;
    const select = `select a.id, a.title, a.posted from ${FORMS[form]}`;
    const order = 'order by a.posted desc, a.id desc';
    if (id) {
      const text = `${select} and (a.posted, a.id) < ($2, $3) ${order} limit ${PAGE_SIZE + 1}`;
      const found = await query(text, [tag, Number(posted), Number(id)]);
      ctx.body = { results: found.slice(0, PAGE_SIZE) };
    } else {
      const [{ count }] = await query(`select count(*) as count from ${FORMS[form]}`, [tag]);
      const results = await query(`${select} ${order} limit ${PAGE_SIZE}`, [tag]);
      ctx.body = { count: Number(count), results };
    }
  };
}

async function get(url: string) {
  const response = await fetch(url);
  assert.equal(response.status, 200, url);
  return response.json();
}

/** The same page at each contender's URL, ours first. */
async function urlsOf(origin: string, { paging, tag }: (typeof CASES)[number]) {
  let [ours, after] = [`${origin}/${paging}/?tags__name=${tag}`, ''];
  if (paging === 'cursor') {
    const { next, results } = await get(ours);
    [ours, after] = [next, `&posted=${results.at(-1).posted}&id=${results.at(-1).id}`];
  }
  const others = Object.keys(FORMS).map(
    (form) => `${origin}/by-hand?form=${form}&tag=${tag}${after}`,
  );
  return [ours, ...others];
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;

/** The median milliseconds at each URL. They take turns, and take turns to lead. */
async function timings(urls: string[]): Promise<number[]> {
  const times = urls.map((): number[] => []);
  // Quick requests are the noisiest, and so get more rounds.
  const until = performance.now() + rounds * 200;
  for (let round = 0; round < rounds || performance.now() < until; round++) {
    for (let turn = 0; turn < urls.length; turn++) {
      const at = (round + turn) % urls.length;
      const start = performance.now();
      await get(urls[at]!);
      times[at]!.push(performance.now() - start);
    }
  }
  return times.map(median);
}

async function measure(database: Database, origin: string, each: (typeof CASES)[number]) {
  const urls = await urlsOf(origin, each);
  database.statements.length = 0;
  const pages = [];
  for (const url of urls) pages.push(await get(url));
  const statements = [...database.statements];
  for (const { count, results } of pages) {
    assert.equal(count, each.count);
    assert.deepEqual(results, pages[0].results);
    assert.ok(results.length > 0);
  }

  const [ours, ...others] = (await timings(urls)) as [number, ...number[]];
  const ratio = ours / Math.min(...others);
  const verdict = each !== CASES[0] ? 'for comparison' : ratio <= MOST_RATIO ? 'ok' : 'MISS';
  if (verdict === 'MISS') process.exitCode = 1;
  const cells = others.map((time) => `${time.toFixed(1)} (x${(ours / time).toFixed(2)})`);
  console.log(
    `${line(each.title, [ours.toFixed(1), ...cells, `x${ratio.toFixed(2)}`])}  ${verdict}`,
  );
  for (const [text, values] of options.plans ? statements : []) {
    console.log(`\n  ${text}\n    ${(await database.explain(text, values)).join('\n    ')}\n`);
  }
}

function line(title: string, cells: string[]): string {
  return title.padEnd(26) + cells.map((cell) => cell.padStart(18)).join('');
}

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]!.model}`);
console.log(`${rows} articles. Median ms of a request, and in brackets ours divided by that.`);
for (const dialect of dialects) {
  const database = await DATABASES[dialect]!(rows);
  const server = new Koa().use(byHand(database)).use(viewRoutes(database)).listen(0, '127.0.0.1');
  try {
    await once(server, 'listening');
    const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const title = `${dialect}, load ${loadavg()[0]!.toFixed(1)}`;
    console.log(`\n${line(title, ['ours', ...Object.keys(FORMS), 'to the best'])}`);
    for (const each of CASES) await measure(database, origin, each);
  } finally {
    server.close().closeAllConnections();
    await database.close();
  }
}
