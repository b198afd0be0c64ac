import type { LibSQLDatabase } from 'drizzle-orm/libsql';
import { hashPassword } from '../accounts/passwords.js';
import { type Book, books, orders, reviews, users } from './schema.js';

const ACCOUNTS = [
  { id: 1, username: 'alice' },
  { id: 2, username: 'bob', isVip: true },
  { id: 3, username: 'carol', isStaff: true },
];

const BOOKS: [title: string, author: string, genre: Book['genre'], priceCents: number][] = [
  ['Pride and Prejudice', 'Jane Austen', 'fiction', 899],
  ['On the Origin of Species', 'Charles Darwin', 'science', 1450],
  ['Leaves of Grass', 'Walt Whitman', 'poetry', 1100],
  ['The Histories', 'Herodotus', 'history', 1625],
  ['Frankenstein', 'Mary Shelley', 'fiction', 750],
  ['Opticks', 'Isaac Newton', 'science', 1999],
  ['Gitanjali', 'Rabindranath Tagore', 'poetry', 825],
  ['The Muqaddimah', 'Ibn Khaldun', 'history', 2400],
  ['Les Misérables', 'Victor Hugo', 'fiction', 1575],
  ['The Chemical History of a Candle', 'Michael Faraday', 'science', 690],
  ['The Narrow Road to the Deep North', 'Matsuo Bashō', 'poetry', 980],
  ['Middlemarch', 'George Eliot', 'fiction', 1250],
];

/** Fills a new database. Each demo account's password is its name followed by `-pw`. */
export async function seed(db: LibSQLDatabase): Promise<void> {
  if ((await db.$count(users)) > 0) return;
  const accounts = await Promise.all(
    ACCOUNTS.map(async (user) => ({
      ...user,
      passwordHash: await hashPassword(`${user.username}-pw`),
    })),
  );
  const stock = BOOKS.map(([title, author, genre, priceCents], index) => {
    return { id: index + 1, title, author, genre, priceCents, ownerId: 1 + (index % 2) };
  });
  // With fixed ids, an instance that starts at the same moment adds nothing twice.
  await db.batch([
    db.insert(users).values(accounts).onConflictDoNothing(),
    db.insert(books).values(stock).onConflictDoNothing(),
    db
      .insert(reviews)
      .values({ id: 1, bookId: 1, ownerId: 2, stars: 5, comment: 'A sample review.' })
      .onConflictDoNothing(),
    db.insert(orders).values({ id: 1, userId: 2, bookId: 3, quantity: 1 }).onConflictDoNothing(),
  ]);
}
