import {
  type APIView,
  IsAuthenticatedOrReadOnly,
  ModelViewSet,
  belongsTo,
  hyperlink,
} from 'koa-rest-framework';
import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import type { Database } from '../database/open.js';
import { type Review, reviews, users } from '../database/schema.js';
import { IsOwnerOrReadOnly } from './permissions.js';

export function reviewViewSet(db: Database): new () => APIView {
  const reviewer = belongsTo({
    source: new DrizzleSource(db, users),
    serializer: modelSerializer(users, { name: 'Reviewer', fields: ['id', 'username'] }),
    foreignKey: 'ownerId',
  });

  return class ReviewViewSet extends ModelViewSet<Review> {
    static override description = 'The reviews of one book. Each user can write one.';
    static override source = new DrizzleSource(db, reviews);
    static override serializer = modelSerializer(reviews, {
      name: 'Review',
      fields: ['id', 'stars', 'comment', 'createdAt'],
      readOnly: ['createdAt'],
      schemas: { stars: z.int().min(1).max(5) },
      computed: {
        reviewer,
        url: hyperlink('review-detail'),
        book: hyperlink('book-detail', { id: 'bookId' }),
      },
    });
    static override permissions = [IsAuthenticatedOrReadOnly, IsOwnerOrReadOnly];
    static override ordering = ['-createdAt'];

    override performCreate(values: Partial<Review>): Promise<Review> {
      return super.performCreate({ ...values, ownerId: this.request.user!.id });
    }
  };
}
