import { randomBytes } from 'node:crypto';
import {
  type APIRequest,
  BasePermission,
  IsAuthenticated,
  IsAuthenticatedOrReadOnly,
  LimitOffsetPagination,
  ListAPIView,
  ModelViewSet,
  isSafeMethod,
} from 'koa-rest-framework';
import { modelSerializer } from 'koa-rest-framework/drizzle';
import { sources } from './database.js';
import { Profile } from './users.js';

class IsAuthorOrReadOnly extends BasePermission {
  override hasObjectPermission(request: APIRequest, _view: unknown, row: { authorId: number }) {
    return isSafeMethod(request.method) || row.authorId === request.user?.id;
  }
}

/** The random end keeps equal titles apart, and "Feed" away from /articles/feed. */
function slugOf(title: string): string {
  const words = title.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
  return [...words, randomBytes(5).toString('hex')].join('-');
}

const articleWith = (name: string, more: 'body'[]) =>
  modelSerializer(sources.articles, {
    name,
    fields: ['slug', 'title', 'description', ...more, 'createdAt', 'updatedAt'],
    readOnly: ['slug', 'createdAt'],
    relations: {
      author: Profile,
      tagList: { field: 'name', ordering: ['name'], writable: true, create: true },
      favorited: { relation: 'fans', as: 'includesUser' },
      favoritesCount: { relation: 'fans', as: 'count' },
    },
    onCreate: ({ title }, { request }) => ({
      slug: slugOf(title),
      authorId: request.requireUser().id,
    }),
    onUpdate: ({ title }, { instance }) =>
      title && title !== instance?.title ? { slug: slugOf(title) } : {},
  });

const Article = articleWith('Article', ['body']);
const ArticleSummary = articleWith('ArticleSummary', []);

const Comment = modelSerializer(sources.comments, {
  name: 'Comment',
  fields: ['id', 'body', 'createdAt', 'updatedAt'],
  readOnly: ['createdAt'],
  relations: { author: Profile },
  onCreate: (_values, { request }) => ({ authorId: request.requireUser().id }),
});

const Tag = modelSerializer(sources.tags, { fields: ['name'] });

export class ArticleViewSet extends ModelViewSet.of(sources.articles, Article) {
  static override envelope = {
    name: 'article',
    list: { articles: '$results', articlesCount: '$count' },
  };
  static override permissions = [IsAuthenticatedOrReadOnly, IsAuthorOrReadOnly];
  static override lookupField = 'slug';
  static override partialPut = true;
  static override ordering = ['-id'];
  static override pagination = new LimitOffsetPagination({ defaultLimit: 20 });
  static override filterFields = {
    tag: 'tagList__name',
    author: 'author__username',
    favorited: 'fans__username',
  };
  static override actions = {
    list: { serializer: ArticleSummary },
    partialUpdate: false,
    feed: {
      detail: false,
      permissions: [IsAuthenticated],
      serializer: ArticleSummary,
      schema: { paginated: true },
    },
    favorite: {
      detail: true,
      methods: ['post', 'delete'],
      permissions: [IsAuthenticated],
      input: null,
      output: Article,
    },
  };

  override getScope() {
    return {};
  }

  feed(request: APIRequest) {
    return this.respondWithList({ author__followers: request.requireUser().id });
  }

  async favorite(request: APIRequest) {
    const change = request.method === 'POST' ? 'link' : 'unlink';
    await sources.articles[change](await this.getObject(), 'fans', request.requireUser().id);
  }
}

export class CommentViewSet extends ModelViewSet.of(sources.comments, Comment) {
  static override envelope = { name: 'comment', list: { comments: '$results' } };
  static override permissions = [IsAuthenticatedOrReadOnly, IsAuthorOrReadOnly];
  static override ordering = ['-id'];
  static override actions = {
    create: { status: 200 },
    retrieve: false,
    update: false,
    partialUpdate: false,
  };
}

export class TagList extends ListAPIView.of(sources.tags, Tag) {
  static override envelope = { list: { tags: '$results.name' } };
  static override ordering = ['name'];

  override getScope() {
    return { articles__isnull: false };
  }
}
