import { expect } from 'chai';
import { numeric, pgTable, timestamp } from 'drizzle-orm/pg-core';
import { ModelViewSet, hyperlink, serializer } from 'koa-rest-framework';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { routed } from '../generics/notes.js';
import { usePostgres } from '../support/databases.js';

describe('a serializer that is written by hand, over a table', () => {
  const database = usePostgres();
  const prices = pgTable('prices', {
    id: timestamp().primaryKey(),
    amount: numeric({ precision: 5, scale: 2 }),
  });
  let client;
  before(async () => {
    await database.run('create table prices (id timestamp primary key, amount numeric(5, 2))');
    client = routed(
      class extends ModelViewSet {
        static source = new DrizzleSource(database.db, prices);
        static serializer = serializer(z.object({ id: z.date(), amount: z.string() }), {
          computed: { url: hyperlink('note-detail') },
        });
      },
    );
  });

  it('refuses a value that the column would round', async () => {
    const id = '2030-01-31T12:00:00.000Z';

    const { body } = await client.post('/notes/').send({ id, amount: '0.004' }).expect(400);

    expect(body).to.have.keys('amount');
    await client.post('/notes/').send({ id, amount: '0.040' }).expect(201);
  });

  it('links to a row whose key has microseconds', async () => {
    await database.run(`insert into prices values ('2031-01-31 12:00:00.123456', 7)`);
    const { url } = (await client.get('/notes/')).body.at(-1);

    const { body } = await client.get(new URL(url).pathname).expect(200);

    expect(body.amount).to.equal('7.00');
  });
});
