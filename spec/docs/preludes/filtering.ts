import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { db } from './common.js';
import { books } from './tables.js';

export const source = new DrizzleSource(db, books);
export const BookSerializer = modelSerializer(books, { fields: ['id', 'title', 'isbn', 'pages'] });
