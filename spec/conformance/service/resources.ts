import {
  APIView,
  DefaultRouter,
  IsAdminUser,
  IsAuthenticated,
  IsAuthenticatedOrReadOnly,
  ModelViewSet,
  PageNumberPagination,
  ReadOnlyModelViewSet,
  ValidationError,
  or,
  serializer,
  type APIRequest,
} from 'koa-rest-framework';
import { z } from 'zod';
import type { Library } from './libraries.js';
import { IsOwner, ReadOnly } from './permissions.js';
import { GENRES, type Book } from './seed.js';

const BookSerializer = serializer(
  z.object({
    id: z.int(),
    title: z.string().min(1).max(40),
    isbn: z.string().length(13),
    pages: z.int().min(1),
    genre: z.enum(GENRES),
    published: z.iso.date().nullish(),
    in_stock: z.boolean().default(true),
    owner: z.string(),
    access_code: z.string().max(8).optional(),
  }),
  { name: 'Book', readOnly: ['id', 'owner'], writeOnly: ['access_code'], unique: ['isbn'] },
);

const filled = z.string().min(1);

const OrderSerializer = serializer(
  z.object({
    customer: z.object({ name: filled, email: z.email() }),
    lines: z.array(z.object({ sku: filled, quantity: z.int().min(1).default(1) })).min(1),
    tags: z.array(filled.max(5)).default([]),
    window: z
      .object({ start: z.int(), end: z.int() })
      .refine(({ start, end }) => start <= end, 'Custom: start is after end.')
      .optional(),
    coupon: filled.optional(),
    gift: z.boolean().default(false),
  }),
  {
    rules: {
      coupon(coupon) {
        if (coupon !== 'SAVE') throw new ValidationError('Custom: unknown coupon.');
      },
    },
    validate({ gift, coupon }) {
      if (gift && coupon) throw new ValidationError('Custom: gifts take no coupon.');
    },
  },
);

class ValidateView extends APIView {
  post(request: APIRequest) {
    return OrderSerializer.validate(request.data, { request });
  }
}

export function resources(library: Library) {
  const accessCode = { detail: true, path: 'access-code', permissions: [IsAdminUser] };

  class BookViewSet extends ModelViewSet<Book> {
    static override serializer = BookSerializer;
    static override permissions = [IsAuthenticatedOrReadOnly, or(ReadOnly, IsOwner)];
    static override pagination = new PageNumberPagination({ pageSize: 3 });
    static override actions = {
      stats: { detail: false },
      mine: { detail: false, permissions: [IsAuthenticated] },
      restock: { detail: true, methods: ['post'] },
      showAccessCode: accessCode,
      clearAccessCode: { ...accessCode, methods: ['delete'] },
    };

    override getSource() {
      return library.books;
    }

    override performCreate(values: Partial<Book>) {
      return super.performCreate({ ...values, owner: String(this.request.user!.id) });
    }

    async stats() {
      const { books } = library;
      return {
        count: await books.count(),
        in_stock: await books.count({ where: { in_stock: true } }),
      };
    }

    mine(request: APIRequest) {
      return this.respondWithList({ owner: String(request.user!.id) });
    }

    async restock() {
      return this.represent(await this.performUpdate(await this.getObject(), { in_stock: true }));
    }

    async showAccessCode() {
      return { access_code: (await this.getObject()).access_code };
    }

    async clearAccessCode() {
      await this.performUpdate(await this.getObject(), { access_code: '' });
    }
  }

  class GenreViewSet extends ReadOnlyModelViewSet {
    static override source = library.genres;
    static override serializer = serializer(z.object({ slug: z.string(), label: z.string() }));
  }

  const router = new DefaultRouter();
  router.register('books', BookViewSet);
  router.register('genres', GenreViewSet);
  return router.all('/validate/', ValidateView.asView());
}
