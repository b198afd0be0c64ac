// Random rows of two tenants, and which rows are whose. Requests come from user 1, of team 1.
//
// Below LAST, an odd id is ours and an even one is theirs. Every row of id LAST is theirs too, and
// is always there, so that the ids of new rows do not depend on what else they have.

import fc from 'fast-check';

const LAST = 100;
export const [OURS, THEIRS] = [
  [1, 3, 5],
  [2, 4, 6],
];
const IDS = [1, 2, 3, 4, 5, 6];

/** Both tenants have some of these names, and only they have others. */
export const NAMES = ['ash', 'ash', 'elm', 'box', 'oak', 'yew'];

const anyId = fc.constantFrom(...IDS);
const maybeId = fc.option(anyId, { freq: 6 });
const isTheirId = (id) => id !== null && id <= LAST && id % 2 === 0;
const teamOf = (id) => (isTheirId(id) ? 2 : 1);
const table = (row, ids = IDS) =>
  fc.tuple(...ids.map((id) => row(id).map((values) => ({ id, ...values }))));
const fixed = (row) => table((id) => fc.constant(row(id)));
const links = (first, second) =>
  fc.subarray(
    IDS.flatMap((a) => IDS.map((b) => ({ [first]: a, [second]: b }))),
    { minLength: 12, maxLength: 24 },
  );
const row = (constants, random) => fc.record(random).map((values) => ({ ...constants, ...values }));

/** In an order in which they can be stored. Any reference may lead to the other tenant. */
export const twoTenants = fc.record({
  teams: fc.constant([
    { id: 1, name: 'ash' },
    { id: 2, name: 'yew' },
  ]),
  users: table((id) => row({ name: `${NAMES[id - 1]}${id}`, secret: null }, { bossId: maybeId })),
  profiles: fixed((id) => ({ userId: id, bio: NAMES[id - 1] })),
  members: fc
    .subarray([3, 5], { minLength: 1 })
    .map((guests) => [
      ...IDS.map((userId) => ({ teamId: teamOf(userId), userId, role: 'ash' })),
      ...guests.map((userId) => ({ teamId: 2, userId, role: 'yew' })),
    ]),
  follows: links('fanId', 'idolId'),
  covers: fixed((id) => ({ url: NAMES[id - 1] })),
  articles: table((id) =>
    row({ title: NAMES[id - 1], teamId: teamOf(id), coverId: id }, { authorId: maybeId }),
  ),
  // A unique constraint knows no scope, so no request sends a text that one of these has.
  comments: table(
    (id) =>
      row(
        { text: `${NAMES[(id - 1) % 6]}${id}` },
        {
          articleId: anyId,
          stars: fc.option(fc.nat(5)),
          userId: fc.constantFrom(...(id % 2 ? OURS : THEIRS)),
        },
      ),
    Array.from({ length: 16 }, (_, at) => at + 1),
  ),
  tags: fixed((id) => ({ teamId: teamOf(id), name: NAMES[id - 1] })),
  articleTags: links('articleId', 'tagId'),
  likes: links('articleId', 'userId'),
});

const ALWAYS_THERE = {
  teams: [{ id: LAST, name: 'last' }],
  users: [{ id: LAST, name: 'last' }],
  profiles: [{ id: LAST, userId: LAST, bio: 'last' }],
  covers: [{ id: LAST, url: 'last' }],
  articles: [{ id: LAST, teamId: LAST, title: 'last' }],
  comments: [{ id: LAST, articleId: LAST, userId: LAST, text: 'last' }],
  tags: [{ id: LAST, teamId: LAST, name: 'last' }],
};

/** A row is theirs if one of these fields has an id of theirs. So is a link with such an end. */
const OWNERS = {
  teams: ['id'],
  users: ['id'],
  profiles: ['id', 'userId'],
  members: ['teamId', 'userId'],
  follows: ['fanId', 'idolId'],
  covers: ['id'],
  articles: ['id', 'teamId', 'coverId'],
  comments: ['id', 'userId'],
  tags: ['id', 'teamId'],
  articleTags: ['articleId', 'tagId'],
  likes: ['articleId', 'userId'],
};

/** The references that a row of ours may have to one of theirs. */
const REFERENCES = { users: 'bossId', articles: 'authorId', comments: 'articleId' };

/** A comment by nobody is outside our scope too. */
const isTheirs = (name, each) =>
  each.userId === null || OWNERS[name].some((field) => isTheirId(each[field]));
const mapTables = (data, change) =>
  Object.fromEntries(Object.keys(OWNERS).map((name) => [name, change(data[name], name)]));

export const theirRows = (data) =>
  mapTables(data, (rows, name) => rows.filter((each) => isTheirs(name, each)));

/** The same data, had the other tenant never existed. */
export const withoutThem = (data) =>
  mapTables(data, (rows, name) =>
    rows
      .filter((each) => !isTheirs(name, each))
      .map((each) => {
        const field = REFERENCES[name];
        if (!field || !isTheirId(each[field])) return each;
        return { ...each, [field]: name === 'comments' ? LAST : null };
      }),
  );

/** How a reference from a row of ours has come to lead to them, or has been cleared of them. */
export const crossings = (before, after) =>
  Object.entries(REFERENCES).flatMap(([name, field]) =>
    after[name].flatMap(({ id, [field]: now }) => {
      const was = before[name].find((each) => each.id === id)?.[field] ?? null;
      const isWrong = now !== was && (isTheirId(now) || (isTheirId(was) && now === null));
      return isWrong ? [`${name} ${id}: ${field} was ${was}, and is ${now}`] : [];
    }),
  );

/** Replaces all the rows of an open blog. */
export async function store({ database, sources, insert, isRowByRow }, data) {
  if (isRowByRow) await database.run('update users set "bossId" = null');
  for (const name of Object.keys(OWNERS).reverse()) await sources[name].delete({ where: {} });
  for (const name of Object.keys(OWNERS)) {
    await insert(name, [...data[name], ...(ALWAYS_THERE[name] ?? [])]);
  }
  for (const name of database?.dialect === 'mysql' ? Object.keys(ALWAYS_THERE) : []) {
    await database.run(`alter table "${name}" auto_increment = ${LAST + 1}`);
  }
  if (database?.dialect !== 'postgresql') return;
  const restarts = Object.keys(ALWAYS_THERE).map((name) => `setval('${name}_id_seq', ${LAST})`);
  await database.run(`select ${restarts.join()}`);
}
