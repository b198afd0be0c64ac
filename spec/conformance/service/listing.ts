import Router from '@koa/router';
import {
  CursorPagination,
  LimitOffsetPagination,
  ListAPIView,
  PageNumberPagination,
  RetrieveAPIView,
  serializer,
  type BasePagination,
} from 'koa-rest-framework';
import { z } from 'zod';
import type { Library } from './libraries.js';
import type { Book } from './seed.js';

const RANGE = ['exact', 'gte', 'lte'];

const filtered = {
  serializer: serializer(z.object({ id: z.int() })),
  filterFields: { genre: ['exact'], in_stock: ['exact'], pages: RANGE, published: RANGE },
  searchFields: ['title', 'genre'],
  orderingFields: ['id', 'title', 'pages', 'genre', 'in_stock'],
};

export function listing(library: Library) {
  class BookIds extends ListAPIView<Book> {
    override getSource() {
      return library.books;
    }
  }

  class BookId extends RetrieveAPIView<Book> {
    override getSource() {
      return library.books;
    }
  }

  const sizes = { pageSize: 10, pageSizeParam: 'page_size', maxPageSize: 15 };
  const paged = (pagination: BasePagination, ordering = ['id']) =>
    BookIds.asView({ ...filtered, pagination, ordering });
  const strict = { ...filtered, searchFields: ['^title', '=isbn'], ordering: ['-pages'] };

  return new Router()
    .all('/filter/', BookIds.asView(filtered))
    .all('/filter/:id/', BookId.asView(filtered))
    .all('/filter-strict/', BookIds.asView(strict))
    .all('/paged/number/', paged(new PageNumberPagination(sizes)))
    .all('/paged/offset/', paged(new LimitOffsetPagination({ defaultLimit: 10, maxLimit: 15 })))
    .all(
      '/paged/optional/',
      paged(new LimitOffsetPagination({ defaultLimit: null, maxLimit: null })),
    )
    .all('/paged/cursor/', paged(new CursorPagination(sizes), ['-id']));
}
