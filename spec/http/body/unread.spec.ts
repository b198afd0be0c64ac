import { expect } from 'chai';
import { IsAuthenticated } from 'koa-rest-framework';
import { MULTIPART, file, head, multipart, servers } from '../../support/bodies.js';

describe('a large upload that is refused before it is read', () => {
  const serve = servers();

  for (const Connection of ['keep-alive', 'close']) {
    it(`can be sent to its end and the answer read, under "Connection: ${Connection}"`, async () => {
      const client = await (await serve({ permissions: [IsAuthenticated] })).open();
      const body = multipart(file('f', 'f', Buffer.alloc(16e6)));
      client.socket.pause();
      await client.write(head(MULTIPART, body.length, { Connection }), body);
      client.socket.resume();
      expect((await client.answer()).status).to.equal(403);
    });
  }
});
