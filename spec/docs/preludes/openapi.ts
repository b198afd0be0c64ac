import { serializer } from 'koa-rest-framework';
import { z } from 'zod';

export { APIView, ModelViewSet } from 'koa-rest-framework';
export { BookSerializer as Book } from './filtering.js';
export const Basket = serializer(z.object({ bookIds: z.array(z.int()) }));
export const Quote = serializer(z.object({ total: z.int() }));
