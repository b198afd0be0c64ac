import {
  type APIView,
  IsAdminUser,
  IsAuthenticatedOrReadOnly,
  ModelViewSet,
  type Where,
  hyperlink,
} from 'koa-rest-framework';
import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import type { Database } from '../database/open.js';
import { type Book, books } from '../database/schema.js';
import { IsOwnerOrReadOnly } from './permissions.js';

const BookSerializer = modelSerializer(books, {
  name: 'Book',
  fields: [
    'id',
    'title',
    'author',
    'isbn',
    'genre',
    'priceCents',
    'inStock',
    'ownerId',
    'createdAt',
  ],
  readOnly: ['ownerId', 'createdAt'],
  schemas: {
    title: z.string().min(1).max(200),
    author: z.string().min(1).max(100),
    isbn: z
      .string()
      .regex(/^\d{13}$/, 'An ISBN is 13 digits.')
      .nullish(),
    priceCents: z.int().min(0).max(1_000_000).optional(),
  },
  computed: { url: hyperlink('book-detail'), reviews: hyperlink('review-list', { bookId: 'id' }) },
});

export function bookViewSet(db: Database): new () => APIView {
  return class BookViewSet extends ModelViewSet<Book> {
    static override description =
      'The catalogue. Anyone can read it, and owners can change their books.';
    static override source = new DrizzleSource(db, books);
    static override serializer = BookSerializer;
    static override permissions = [IsAuthenticatedOrReadOnly, IsOwnerOrReadOnly];
    static override filterFields = {
      genre: ['exact', 'in'],
      inStock: ['exact'],
      priceCents: ['gte', 'lte'],
    };
    static override searchFields = ['title', 'author'];
    static override orderingFields = ['title', 'author', 'priceCents', 'createdAt'];
    static override actions = {
      restock: {
        detail: true,
        methods: ['post'],
        permissions: [IsAdminUser],
        description: 'Puts a book back in stock. Staff only.',
        schema: { input: null, output: BookSerializer },
      },
      // A book that has been ordered cannot be deleted.
      destroy: { schema: { errors: [409] } },
    };

    override getScope(): Where<Book> {
      return {};
    }

    override performCreate(values: Partial<Book>): Promise<Book> {
      return super.performCreate({ ...values, ownerId: this.request.user!.id });
    }

    async restock(): Promise<object> {
      return this.represent(await this.performUpdate(await this.getObject(), { inStock: true }));
    }
  };
}
