import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { db } from './common.js';
import { notes } from './tables.js';

declare module 'koa-rest-framework' {
  interface UserTypes {
    id: number;
  }
}

export { GenericAPIView, RetrieveModelMixin } from 'koa-rest-framework';
export { notes };
export const source = new DrizzleSource(db, notes);
export const serializer = modelSerializer(notes, { fields: ['id', 'text'] });
