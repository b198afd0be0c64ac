import supertest from 'supertest';
import { createApp } from '../../example-app/app.js';
import { openDatabase } from '../../example-app/database/open.js';

/** A freshly seeded bookshop. What its `error` event hears is kept in `errors`. */
export async function openShop(overrides = {}) {
  const db = await openDatabase(':memory:');
  const app = createApp(db, overrides);
  const errors: Error[] = [];
  app.on('error', (error) => errors.push(error));

  /** A client that keeps cookies, and sends the demo account's token if one is named. */
  const client = async (username?: string) => {
    const agent = supertest.agent(app.callback());
    if (!username) return agent;
    const credentials = { username, password: `${username}-pw` };
    const { body } = await agent.post('/api/v1/auth/token/').send(credentials).expect(200);
    return agent.set('Authorization', `Token ${body.token}`);
  };
  return { app, db, errors, client };
}
