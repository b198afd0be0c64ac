// An API over the blog that offers all that relations can do, with a scope wherever one is needed.

import { CursorPagination, ModelViewSet, PageNumberPagination } from 'koa-rest-framework';
import { blogClient, ownTeam } from '../../../support/blog.js';

const colleagues = ({ user }) => ({ memberships__teamId: user.teamId });
const byColleagues = ({ user }) => ({ user__memberships__teamId: user.teamId });

const SCOPES = {
  articles: {
    team: { scope: ({ user }) => ({ members__userId: user.id }) },
    author: { scope: colleagues },
    comments: { scope: byColleagues },
    tags: { scope: ownTeam },
    likers: { scope: colleagues },
  },
  users: {
    memberships: { many: 'members', foreignKey: 'userId', scope: ownTeam },
    boss: { scope: colleagues },
    reports: { scope: colleagues },
    fans: { scope: colleagues },
  },
  comments: { article: { scope: ownTeam }, user: { scope: colleagues } },
  tags: { articles: { scope: ownTeam } },
};

const VIEW_SCOPES = {
  articles: ({ user }) => ({ team__members__userId: user.id }),
  users: colleagues,
  comments: byColleagues,
  tags: ownTeam,
};

/** For each table, the relations that a client can follow, with a text field of the last. */
export const PATHS = {
  articles: {
    team: 'name',
    author: 'name',
    comments: 'text',
    tags: 'name',
    likers: 'name',
    author__boss: 'name',
    comments__user__fans: 'name',
    tags__articles: 'title',
  },
  users: { boss: 'name', reports: 'name', fans: 'name', boss__reports: 'name', fans__boss: 'name' },
  comments: { article: 'title', user: 'name', article__tags: 'name', user__memberships: 'role' },
  tags: { articles: 'title', articles__likers: 'name', articles__comments: 'text' },
};

export const EXPANSIONS = {
  articles: ['author', 'author.boss', 'likers', 'likers.fans', 'firstTag', 'team'],
  users: ['boss', 'fans', 'reports'],
  comments: ['article', 'article.author', 'user'],
  tags: ['articles', 'articles.likers'],
};

export const orderingsOf = (table) =>
  Object.entries(PATHS[table]).flatMap(([path, text]) => [`${path}__${text}`, `${path}__count`]);

function serializersOf(blog) {
  const of = (table, fields, relations = {}) => blog.serializer(table, { fields, relations });
  const Name = of('users', ['id', 'name'], { reports: { as: 'count' } });
  const users = blog.serializer('users', {
    fields: ['id', 'name'],
    readOnly: ['name'],
    relations: {
      boss: { writable: true, expand: Name },
      fans: { writable: true, expand: Name },
      reports: { expand: Name, ordering: ['-name'], limit: 1 },
      memberships: { field: 'role' },
      profile: { as: of('profiles', ['id', 'bio']), writable: true },
    },
  });
  const Comment = of('comments', ['id', 'text', 'stars'], { user: { writable: true } });
  const articles = of('articles', ['id', 'title'], {
    team: { writable: true, expand: of('teams', ['name'], { articles: { as: 'count' } }) },
    author: { writable: true, expand: users },
    cover: { as: of('covers', ['id', 'url']), writable: true },
    comments: { as: Comment, writable: true },
    tags: { field: 'name', writable: true, create: true },
    likers: { writable: true, expand: users },
    firstTag: {
      relation: 'tags',
      expand: of('tags', ['name']),
      ordering: ['-articles__count'],
      limit: 1,
    },
    commentCount: { relation: 'comments', as: 'count' },
    isLiked: { relation: 'likers', as: 'exists' },
  });
  const comments = of('comments', ['id', 'text'], {
    article: { writable: true, expand: articles },
    user: { writable: true, expand: users },
  });
  const tags = of('tags', ['id', 'name', 'teamId'], {
    articles: { writable: true, expand: articles },
  });
  return { articles, users, comments, tags };
}

/** Opens the blog with no rows. `/<table>/` has numbered pages, and `/<table>-by-cursor/` cursors. */
export async function openApi(blog) {
  const sources = await blog.open(SCOPES, {});
  const viewSets = {};
  for (const [table, serializer] of Object.entries(serializersOf(blog))) {
    const paths = Object.entries(PATHS[table]);
    class Rows extends ModelViewSet.of(sources[table], serializer) {
      static pagination = new PageNumberPagination({ pageSize: 2 });
      static maxBulkCreate = 5;
      static sparseFields = true;
      static expandFields = EXPANSIONS[table];
      static searchFields = paths.map(([path, text]) => `${path}__${text}`);
      static orderingFields = orderingsOf(table);
      static filterFields = Object.fromEntries(
        paths.flatMap(([path, text]) => [
          [path, path.endsWith('memberships') ? ['isnull'] : ['exact', 'ne', 'isnull']],
          [`${path}__${text}`, ['startswith', 'gt']],
          [`${path}__${text}__max`, ['gt']],
          [`${path}__count`, ['exact', 'gte']],
        ]),
      );
      static actions = {
        links: { detail: true, methods: ['put', 'delete'], path: 'links/:relation/:field/:key' },
      };

      getScope(request) {
        return VIEW_SCOPES[table](request);
      }

      async links(request) {
        const { relation, field, key } = request.params;
        const change = sources[table][request.method === 'PUT' ? 'link' : 'unlink'];
        return { changed: await change(await this.getObject(), relation, key, { request, field }) };
      }
    }
    viewSets[table] = Rows;
    viewSets[`${table}-by-cursor`] = class extends Rows {
      static pagination = new CursorPagination({ pageSize: 1 });
    };
  }
  viewSets.plain = class extends viewSets.articles {
    static serializer = blog.serializer('articles', {
      fields: ['id', 'title', 'teamId', 'authorId'],
    });
    static expandFields = [];
  };
  return blogClient(viewSets);
}
