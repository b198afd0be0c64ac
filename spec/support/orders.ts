// An API of orders, for the specs that drive it with real HTTP clients.

import { MemorySource, ModelViewSet, PageNumberPagination, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { viewSetRoutes } from './routes.js';

const Line = serializer(z.object({ qty: z.int(), sizes: z.array(z.int()).default([]) }), {
  rename: { qty: 'quantity' },
});

const Order = serializer(
  z.object({
    id: z.int(),
    title: z.string(),
    tags: z.array(z.string()).default([]),
    address: z.object({ zip: z.string(), floor: z.int(), lift: z.boolean() }).optional(),
    scores: z.record(z.string(), z.number()).optional(),
    mixed: z.array(z.union([z.int(), z.array(z.int())])).optional(),
  }),
  { readOnly: ['id'], nested: { lines: [Line] } },
);

/** An order that has every kind of structure. */
export const ORDER = {
  title: 'a&b=c+d 100%',
  tags: ['x', 'y,z'],
  address: { zip: '007', floor: 3, lift: false },
  scores: { 0: 1.5, 2030: 2 },
  mixed: [1, [2, 3], 4],
  lines: [
    { quantity: 1, sizes: [38, 40] },
    { quantity: 2, sizes: [42] },
  ],
};

/** Routes at `/orders/`, with the orders "a", "b" and "c", two on a page. */
export function orderRoutes(options = {}) {
  class OrderViewSet extends ModelViewSet {
    static override source = new MemorySource(
      ['a', 'b', 'c'].map((title, at) => ({ id: at + 1, title, tags: [], lines: [] })),
    );
    static override serializer = Order;
    static override filterFields = { id: ['in', 'range'], title: ['exact', 'in'] };
    static override searchFields = ['title'];
    static override orderingFields = ['title', 'id'];
    static override sparseFields = true;
    static override maxBulkCreate = 5;
    static override pagination = new PageNumberPagination({ pageSize: 2 });
  }
  return viewSetRoutes('orders', Object.assign(OrderViewSet, options), { basename: 'order' });
}
