// A small blog, for the specs of envelopes on the wire, in OpenAPI and in a browser.

import {
  LimitOffsetPagination,
  MemorySource,
  ModelViewSet,
  SimpleRouter,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';

export const NAMED = {
  settings: {
    envelope: { error: { errors: { body: '$messages' } } },
    validationErrorStatus: 422,
  },
  envelope: { name: 'article', list: { articles: '$results', articlesCount: '$count' } },
};

export const CODED = {
  settings: {
    envelope: {
      response: { code: 0, message: 'ok', data: '$data' },
      list: { list: '$results', total: '$count' },
      error: { code: '$status', message: '$message', data: '$errors' },
    },
  },
};

const Article = serializer(
  z.object({ id: z.int(), title: z.string().min(1), stars: z.int().default(0) }),
  { name: 'Article', readOnly: ['id'] },
);

export const article = (id, title, stars = 0) => ({ id, title, stars });

/** Routes for three articles, two to a page, with the given static fields. */
export function articleRoutes(statics = {}) {
  class Articles extends ModelViewSet {
    static source = new MemorySource([article(1, 'One'), article(2, 'Two'), article(3, 'Three')]);
    static serializer = Article;
    static pagination = new LimitOffsetPagination({ defaultLimit: 2 });
    static filterFields = ['stars'];
    static maxBulkCreate = 2;
    static actions = { star: { detail: true, methods: ['post'], schema: { input: null } } };

    async star() {
      return this.represent(await this.performUpdate(await this.getObject(), { stars: 1 }));
    }
  }
  const router = new SimpleRouter();
  router.register('articles', Object.assign(class extends Articles {}, statics), {
    basename: 'article',
  });
  return router.routes();
}
