// Random requests to that API, by kind. They often name the other tenant's ids and names.

import fc from 'fast-check';
import { EXPANSIONS, PATHS, orderingsOf } from './api.js';
import { NAMES, OURS, THEIRS } from './data.js';

const { constantFrom: oneOf, constant } = fc;
const ours = oneOf(...OURS);
const id = oneOf(...OURS, ...OURS, ...THEIRS, 101);
const target = fc.oneof({ arbitrary: ours, weight: 4 }, id);
const team = oneOf(1, 1, 2);
const name = oneOf(...NAMES, 'fig', 'fir');
const few = (item, minLength = 0) => fc.array(item, { minLength, maxLength: 2 });
const someOf = (fields, requiredKeys = []) => fc.record(fields, { requiredKeys });
const onTable = (make) => fc.oneof(...Object.keys(PATHS).map(make));

const filter = (table) =>
  oneOf(...Object.entries(PATHS[table])).chain(([path, text]) => {
    const byKey = path.endsWith('memberships') ? {} : { [path]: id, [`${path}__ne`]: id };
    const operands = {
      ...byKey,
      [`${path}__isnull`]: fc.boolean(),
      [`${path}__${text}__startswith`]: name,
      [`${path}__${text}__gt`]: name,
      [`${path}__${text}__max__gt`]: name,
      [`${path}__count`]: fc.nat(2),
      [`${path}__count__gte`]: fc.nat(4),
    };
    return fc.oneof(...Object.entries(operands).map(([key, value]) => fc.record({ [key]: value })));
  });
const ordering = (table) => oneOf(...orderingsOf(table).flatMap((key) => [key, `-${key}`]));
const expand = (table) => fc.subarray(EXPANSIONS[table], { minLength: 1 }).map(String);

const get = (path, query) => fc.record({ method: constant('get'), path, query });
const list = (query, suffix = '') =>
  onTable((table) => get(constant(`/${table}${suffix}/`), query(table)));
const detail = (table, key = target) => key.map((each) => `/${table}/${each}/`);
const send = (method, path, body) => fc.record({ method: constant(method), path, body });
const patch = (table, fields) => send('patch', detail(table), fc.record(fields));

const link = (method) =>
  fc
    .tuple(
      target,
      fc.oneof(
        fc.tuple(constant('articles'), constant('tags/name'), name),
        fc.tuple(constant('articles'), oneOf('tags/id', 'likers/id'), id),
        fc.tuple(constant('users'), constant('fans/id'), id),
        fc.tuple(constant('tags'), constant('articles/id'), id),
      ),
    )
    .map(([row, [table, by, key]]) => ({ method, path: `/${table}/${row}/links/${by}/${key}/` }));

const comment = fc.oneof(
  fc.record({ text: name, user: fc.option(id, { freq: 3 }) }),
  someOf({ id: fc.integer({ min: 1, max: 16 }), stars: fc.nat(5), user: id }, ['id', 'stars']),
);
const cover = fc.option(someOf({ id, url: name }, ['url']));
const articleWith = (user, others) =>
  someOf(
    {
      title: name,
      author: user,
      tags: few(name),
      likers: few(user),
      comments: few(fc.record({ text: name, user })),
      ...others,
    },
    ['title', 'team'],
  );
const article = fc.oneof(
  articleWith(ours, { team: constant(1) }),
  articleWith(id, { team, cover }),
);

export const READS = {
  retrieve: onTable((table) => get(detail(table, id), constant({}))),
  expand: onTable((table) => get(detail(table), fc.record({ expand: expand(table) }))),
  fields: get(
    detail('articles', id),
    fc.record({ fields: oneOf('author,commentCount', 'comments.user,isLiked') }),
  ),
  page: list((table) => someOf({ page: oneOf(1, 2, 3), expand: expand(table) }, ['page'])),
  filter: list((table) => few(filter(table), 1).map((parts) => Object.assign({}, ...parts))),
  search: list(() => fc.record({ search: name })),
  ordering: list((table) => fc.record({ ordering: ordering(table) })),
  cursor: list((table) => fc.record({ ordering: ordering(table) }), '-by-cursor'),
};

export const WRITES = {
  link: link('put'),
  unlink: link('delete'),
  'to-one': fc.oneof(
    patch('articles', { author: id }),
    patch('articles', { team }),
    patch('users', { boss: id }),
    patch('comments', { article: id }),
    patch('comments', { user: id }),
  ),
  clear: fc.oneof(
    patch('articles', { author: constant(null) }),
    patch('users', { boss: constant(null) }),
  ),
  'many-to-many': fc.oneof(
    patch('articles', { likers: few(id) }),
    patch('users', { fans: few(id) }),
    patch('tags', { articles: few(id) }),
  ),
  'natural keys': send('patch', detail('articles', id), fc.record({ tags: few(name) })),
  // Only for new articles: a plain `authorId` is shown as it is stored, whoever it refers to.
  'plain keys': fc.oneof(
    send('post', constant('/plain/'), fc.record({ title: name, teamId: team, authorId: id })),
    patch('tags', { teamId: team }),
  ),
  children: patch('articles', { tags: few(name), comments: few(comment) }),
  'new child': patch('articles', {
    comments: fc.tuple(fc.record({ text: name, user: fc.option(ours, { freq: 2 }) })),
  }),
  child: fc.oneof(
    patch('articles', { cover }),
    patch('users', { profile: fc.option(someOf({ id, bio: name }, ['bio'])) }),
  ),
  create: send('post', constant('/articles/'), fc.oneof(article, article, few(article, 1))),
  replace: send('put', detail('articles'), article),
  destroy: fc.record({ method: constant('delete'), path: detail('comments', id) }),
};

/** Some of every kind, shuffled. */
export const requests = fc
  .tuple(
    ...Object.entries({ ...READS, ...WRITES }).flatMap(([kind, request]) =>
      Array(['filter', 'unlink'].includes(kind) ? 4 : 2).fill(
        request.map((each) => ({ kind, ...each })),
      ),
    ),
  )
  .chain((all) => fc.shuffledSubarray(all, { minLength: all.length }));
