import {
  type APIRequest,
  type APIView,
  CreateModelMixin,
  CursorPagination,
  DestroyModelMixin,
  ReadOnlyModelViewSet,
  UserRateThrottle,
  type Where,
  hyperlink,
} from 'koa-rest-framework';
import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import type { Database } from '../database/open.js';
import { type Order, books, orders } from '../database/schema.js';
import { IsVip } from './permissions.js';

export function orderViewSet(db: Database): new () => APIView {
  return class OrderViewSet extends CreateModelMixin(
    DestroyModelMixin(ReadOnlyModelViewSet<Order>),
  ) {
    static override description = 'Your own orders. VIP members only.';
    static override source = new DrizzleSource(db, orders);
    static override serializer = modelSerializer(orders, {
      name: 'Order',
      fields: ['id', 'bookId', 'quantity', 'createdAt'],
      readOnly: ['createdAt'],
      schemas: { quantity: z.int().min(1).max(20).default(1) },
      related: {
        bookId: { source: new DrizzleSource(db, books), scope: () => ({ inStock: true }) },
      },
      computed: {
        url: hyperlink('order-detail'),
        book: hyperlink('book-detail', { id: 'bookId' }),
      },
    });
    static override permissions = [IsVip];
    static override pagination = new CursorPagination({ pageSize: 10 });
    static override ordering = ['-id'];
    static override actions = {
      create: { throttles: [UserRateThrottle, new UserRateThrottle({ scope: 'orders' })] },
    };

    override getScope(request: APIRequest): Where<Order> {
      return { userId: request.user!.id };
    }

    override performCreate(values: Partial<Order>): Promise<Order> {
      return super.performCreate({ ...values, userId: this.request.user!.id });
    }
  };
}
