import { eq, lt } from 'drizzle-orm';
import type { Database } from '../database/open.js';
import { sessions } from '../database/schema.js';

/** Keeps koa-session's data on the server, so that logging out ends a copied cookie too. */
export class SessionStore {
  constructor(private readonly db: Database) {}

  async get(id: string): Promise<unknown> {
    return (await this.db.select().from(sessions).where(eq(sessions.id, id)).get())?.data;
  }

  async set(id: string, data: unknown, lifetimeMs: number): Promise<void> {
    const values = { data, expiresAt: new Date(Date.now() + lifetimeMs) };
    await this.db.batch([
      this.db.delete(sessions).where(lt(sessions.expiresAt, new Date())),
      this.db
        .insert(sessions)
        .values({ id, ...values })
        .onConflictDoUpdate({ target: sessions.id, set: values }),
    ]);
  }

  async destroy(id: string): Promise<void> {
    await this.db.delete(sessions).where(eq(sessions.id, id));
  }
}
