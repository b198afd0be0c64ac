import { expect } from 'chai';
import { books } from '../../example-app/database/schema.js';
import { listen } from '../support/app.js';
import { send } from '../support/raw-request.js';
import { openShop } from './shop.js';

describe('a request to the bookshop whose address is malformed', () => {
  for (const Host of ['shop test', 'shop.test:99999']) {
    it(`stores nothing when it is refused for the host "${Host}"`, async () => {
      const { db, client } = await openShop();
      const before = await db.$count(books);

      const { body } = await (
        await client('alice')
      )
        .post('/api/v1/books/')
        .set({ Host })
        .send({ title: 'Emma', author: 'Jane Austen' })
        .expect(400);

      expect(body.code).to.equal('invalid_host');
      expect(await db.$count(books)).to.equal(before);
    });
  }

  for (const target of ['http://[/api/v1/', 'http://%zz@shop.test/api/v1/']) {
    it(`is a 400, and no fault of the app's, for the target ${target}`, async () => {
      const { app, errors } = await openShop();
      const { port, close } = await listen(app);

      const { status, body } = await send(port, { target }).finally(close);

      expect([status, body?.code]).to.deep.equal([400, 'parse_error']);
      expect(errors).to.deep.equal([]);
    });
  }
});
