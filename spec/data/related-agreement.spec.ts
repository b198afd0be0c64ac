import { expect } from 'chai';
import fc from 'fast-check';
import { BACKENDS, RELATIONS, useBlog } from '../support/blog.js';
import { naiveQuery } from '../support/naive-query.js';
import { check } from '../support/property.js';

const WORDS = ['a', 'ab', 'aB', 'b', 'B', 'ba', 'b%', 'c'];
const word = fc.constantFrom(...WORDS);
const number = fc.integer({ min: 0, max: 5 });

const FIELDS = {
  teams: { id: number, name: word },
  users: { id: number, name: word, secret: word },
  profiles: { bio: word },
  members: { userId: number, role: word },
  covers: { url: word },
  articles: { id: number, title: word },
  comments: { id: number, stars: number, text: word },
  tags: { id: number, name: word },
};

const id = (max) => fc.integer({ min: 1, max });
const maybe = (arbitrary) => fc.option(arbitrary, { freq: 3 });
const pairs = (maxLength, ...columns) =>
  fc.uniqueArray(fc.tuple(...columns), {
    maxLength,
    minLength: 4,
    selector: (row) => row.slice(0, 2).join(),
  });
const each = (length, row) => fc.tuple(...Array.from({ length }, (_, at) => row(at)));
const named = (at, ...columns) => fc.tuple(fc.constant(WORDS[at]), ...columns);

const rows = fc.record({
  teams: each(3, named),
  users: each(5, (at) => named(at, maybe(word), at === 0 ? fc.constant(null) : maybe(id(at + 1)))),
  profiles: each(3, (at) => fc.tuple(fc.constant(at + 2), word)),
  members: pairs(7, id(3), id(5), word),
  follows: pairs(8, id(5), id(5)),
  covers: each(3, named),
  articles: each(6, (at) =>
    named(at, id(3), maybe(id(5)), fc.constant(at < 3 ? at + 1 : null), fc.constant(null)),
  ),
  comments: pairs(12, id(6), word, maybe(number), maybe(id(5))),
  tags: each(4, (at) => fc.tuple(id(3), fc.constant(WORDS[at]))),
  articleTags: pairs(10, id(6), id(4)),
  likes: fc.array(fc.tuple(id(4), id(3)), { minLength: 4, maxLength: 10 }),
});

/** Each path of exactly this many relations, with the table at its end. */
function pathsFrom(table, length) {
  if (length === 0) return [{ names: [], table }];
  return Object.entries(RELATIONS[table] ?? {}).flatMap(([name, { one, many }]) =>
    pathsFrom(one ?? many, length - 1).map((path) => ({ ...path, names: [name, ...path.names] })),
  );
}

/** The most relations in a row. */
const MOST_HOPS = 5;

const pathFrom = (table, hops = MOST_HOPS) =>
  fc.oneof(
    ...[1, 1, 2, 3]
      .filter((length) => length <= hops)
      .map((length) => pathsFrom(table, length))
      .filter((paths) => paths.length > 0)
      .map((paths) => fc.constantFrom(...paths)),
  );
const keyed = (names, operand) => operand.map((value) => ({ [names.join('__')]: value }));

function compared(names, value, extra = {}) {
  const operands = {
    exact: value,
    ne: value,
    gt: value,
    lte: value,
    in: fc.array(value, { maxLength: 3 }),
    range: fc.tuple(value, value),
    ...extra,
  };
  return fc.oneof(
    ...Object.entries(operands).map(([lookup, operand]) => keyed([...names, lookup], operand)),
  );
}

function onField({ names, table }, ...aggregate) {
  return fc.constantFrom(...Object.entries(FIELDS[table])).chain(([field, value]) => {
    const text = value === word &&
      aggregate.length === 0 && { contains: word, startswith: word, iendswith: word };
    return compared([...names, field, ...aggregate], value, { isnull: fc.boolean(), ...text });
  });
}

const merged = (...parts) => fc.tuple(...parts).map((list) => Object.assign({}, ...list));

function whereOn(table, depth, hops = MOST_HOPS) {
  const own = onField({ names: [], table });
  if (depth === 0 || hops === 0 || !RELATIONS[table]) return own;
  return pathFrom(table, hops).chain((path) => {
    const list = fc.array(whereOn(table, depth - 1, hops), { minLength: 1, maxLength: 2 });
    const inner = whereOn(path.table, depth - 1, hops - path.names.length);
    const either = fc.record({ $or: fc.tuple(onField(path), whereOn(table, depth - 1, hops)) });
    const term = fc.oneof(
      own,
      onField(path),
      merged(onField(path), onField(path)),
      merged(onField(path), either),
      onField(path, 'min'),
      onField(path, 'max'),
      compared([...path.names, 'count'], fc.nat(3)),
      keyed([...path.names, 'isnull'], fc.boolean()),
      keyed([...path.names, 'some'], inner),
      keyed([...path.names, 'none'], inner),
      fc.record({ $or: list }),
      fc.record({ $and: list }),
    );
    return fc.oneof(term, term, merged(term, term));
  });
}

const sortKeyOn = (table) =>
  pathFrom(table).chain(({ names, table: last }) => {
    const fields = Object.keys(FIELDS[last]).flatMap((field) => [
      field,
      `${field}__min`,
      `${field}__max`,
    ]);
    const ending = fc.oneof(
      fc.constant('count'),
      fc.constantFrom(...fields),
      fc.constantFrom(...fields),
    );
    return fc
      .tuple(fc.constantFrom('', '-'), ending)
      .map(([sign, end]) => sign + [...names, end].join('__'));
  });

const query = fc.constantFrom('articles', 'users', 'comments', 'tags', 'teams').chain((table) =>
  fc.record({
    table: fc.constant(table),
    where: whereOn(table, 3),
    order: fc.array(sortKeyOn(table), { maxLength: 2 }).map((keys) => [...keys, 'id']),
  }),
);

/** Each swap turns a query's JSON into that of another valid query. */
const SWAPS = [
  ['__some', '__none'],
  ['__min', '__max'],
  ['$or', '$and'],
  ['__gt"', '__lte"'],
  ['__exact', '__ne'],
  ['__contains', '__startswith'],
  ['true', 'false'],
  ['reports__', 'fans__'],
  ['boss__', 'reports__'],
  ['author__', 'likers__'],
  ['secret', 'name', 'one way'],
  ['stars', 'id', 'one way'],
  [':"a"', ':"b"'],
  [':1', ':2'],
  ['"order":["-', '"order":["', 'one way'],
];

/** The queries that differ in one word, and so are the likeliest to be taken for it by a cache. */
function neighboursOf(original) {
  const text = JSON.stringify(original);
  return SWAPS.flatMap(([a, b, isOneWay]) => [
    text.replace(a, b),
    isOneWay ? text : text.replace(b, a),
  ])
    .filter((changed) => changed !== text)
    .map((changed) => JSON.parse(changed));
}

for (const backend of BACKENDS) {
  describe(`any query that follows relations, on ${backend}`, function () {
    this.timeout(this.timeout() * 2);
    const blog = useBlog(backend);

    it('counts a row once, though two links lead to it on the way', async () => {
      const { articles } = await blog.open();

      // Ann has two fans. Bob has one, and his like is stored twice.
      expect(await articles.count({ where: { id: 1, likers__fans__count: 3 } })).to.equal(1);
    });

    it('tells apart the same condition on each path', async () => {
      const sources = await blog.open();
      const evaluate = naiveQuery(await blog.dump());

      for (const table of ['articles', 'users', 'comments']) {
        const paths = [1, 2].flatMap((length) => pathsFrom(table, length));
        for (const ending of ['id__exact', 'id__gt', 'id__max__exact', 'count__exact']) {
          for (const { names } of paths.filter((path) => path.table !== 'members')) {
            const asked = { where: { [[...names, ending].join('__')]: 2 }, order: ['id'] };
            const found = (await sources[table].find(asked)).map((row) => row.id);
            expect(found, JSON.stringify(asked)).to.eql(evaluate(table, asked));
          }
        }
      }
    });

    it('finds what a naive evaluator does, whichever statements are cached', async () => {
      const seen = { all: 0, partial: 0, distinct: 0 };
      const queries = fc.array(query, { minLength: 25, maxLength: 25 });

      await check(
        // Shrinking would outlast the timeout. The message has the one query that matters.
        fc.asyncProperty(fc.noShrink(rows), fc.noShrink(queries), async (stored, list) => {
          const sources = await blog.open({}, stored);
          // PostgreSQL takes a new table for a large one, and would spend seconds on JIT.
          const analyzed = blog.database?.dialect === 'postgresql' ? Object.keys(stored) : [];
          for (const name of analyzed) await blog.database.run(`analyze "${name}"`);
          const data = await blog.dump();
          const evaluate = naiveQuery(data);
          for (const original of list) {
            const first = evaluate(original.table, original);
            for (const { table, ...asked } of [original, ...neighboursOf(original), original]) {
              const [expected, label] = [
                evaluate(table, asked),
                `${table} ${JSON.stringify(asked)}`,
              ];
              const found = await sources[table].find(asked);
              expect(
                found.map((row) => row.id),
                label,
              ).to.eql(expected);
              expect(await sources[table].count(asked), label).to.equal(expected.length);
              seen.all++;
              if (expected.length > 0 && expected.length < data[table].length) seen.partial++;
              if (expected.join() !== first.join()) seen.distinct++;
            }
          }
        }),
        backend.endsWith('Sequelize') ? 2 : 5,
      );

      expect(seen.partial, 'queries that found only some rows').to.be.above(seen.all / 4);
      expect(seen.distinct, 'neighbours that found other rows').to.be.above(seen.all / 10);
    });
  });
}
