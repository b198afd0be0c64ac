// The catalogue's queries by hand in Drizzle: one join, and named prepared statements.

import { count, eq, getTableColumns, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { BOOK_INPUT, PAGE_SIZE, authors, books } from './catalogue.js';

const { placeholder } = sql;

export function prepareOn(client) {
  const db = drizzle(client);
  const withAuthor = () =>
    db
      .select({ ...getTableColumns(books), author: authors })
      .from(books)
      .innerJoin(authors, eq(authors.id, books.authorId));
  const isBook = eq(books.id, placeholder('id'));
  const fields = Object.keys(BOOK_INPUT.properties).map((name) => [name, placeholder(name)]);
  const values = Object.fromEntries(fields);
  return {
    book: withAuthor().where(isBook).prepare('book'),
    page: withAuthor()
      .orderBy(books.id)
      .limit(PAGE_SIZE)
      .offset(placeholder('offset'))
      .prepare('page'),
    count: db.select({ rows: count() }).from(books).prepare('count'),
    author: db
      .select()
      .from(authors)
      .where(eq(authors.id, placeholder('id')))
      .prepare('author'),
    insert: db.insert(books).values(values).returning().prepare('insert'),
    exists: db.select().from(books).where(isBook).prepare('exists'),
    lock: withAuthor().where(isBook).for('no key update', { of: books }).prepare('lock'),
    update: db.update(books).set(values).where(isBook).returning().prepare('update'),
  };
}

export const refusal = (statusCode, text) => Object.assign(new Error(text), { statusCode });

export async function findAuthor(statements, id) {
  const [author] = await statements.author.execute({ id });
  if (!author) throw refusal(400, 'No such author.');
  return author;
}

export async function findBook(statement, id) {
  const [book] = /^\d{1,9}$/.test(id) ? await statement.execute({ id }) : [];
  if (!book) throw refusal(404, 'No such book.');
  return book;
}

export async function findPage(statements, page, { protocol, host }) {
  const [[{ rows }], results] = await Promise.all([
    statements.count.execute(),
    statements.page.execute({ offset: (page - 1) * PAGE_SIZE }),
  ]);
  const link = (to) => `${protocol}://${host}/books/?page=${to}`;
  const next = page * PAGE_SIZE < rows ? link(page + 1) : null;
  return { count: rows, next, previous: page > 1 ? link(page - 1) : null, results };
}

export async function createBook(statements, input) {
  const author = await findAuthor(statements, input.authorId);
  const [book] = await statements.insert.execute({ inStock: true, ...input });
  book.author = author;
  return book;
}
