import { eq } from 'drizzle-orm';
import { TokenStore, type User } from 'koa-rest-framework';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import type { Database } from '../database/open.js';
import { tokens, users } from '../database/schema.js';
import { passwordMatches } from './passwords.js';

declare module 'koa-rest-framework' {
  interface User {
    username: string;
    isVip: boolean;
  }
  interface UserTypes {
    id: number;
  }
}

/** The ways to find a user. */
export class Accounts {
  readonly tokens: TokenStore;

  constructor(private readonly db: Database) {
    this.tokens = new TokenStore(new DrizzleSource(db, tokens), { getUser: this.byId });
  }

  readonly byId = async (id: number): Promise<User | null> => {
    const row = await this.db.select().from(users).where(eq(users.id, id)).get();
    return row ? asUser(row) : null;
  };

  readonly byPassword = async (username: string, password: string): Promise<User | null> => {
    const row = await this.db.select().from(users).where(eq(users.username, username)).get();
    return (await passwordMatches(password, row?.passwordHash)) && row ? asUser(row) : null;
  };
}

/** With the hash as its stamp, a change of password ends the user's sessions. */
function asUser({ passwordHash, ...user }: typeof users.$inferSelect): User {
  return { ...user, sessionStamp: passwordHash };
}
