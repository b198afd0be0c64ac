// What Koa's own helpers and loggers expect of a handler.

import { readFileSync } from 'node:fs';
import { send } from '@koa/send';
import { expect } from 'chai';
import logger from 'koa-pino-logger';
import { appClient } from '../support/app.js';
import { gate } from '../support/transactions.js';
import { viewOf } from '../support/views.js';

describe("a handler with Koa's habits", () => {
  it('sends the file of @koa/send, and not the path that it returns', async () => {
    const View = viewOf(({ ctx }) => send(ctx, 'README.md', { root: process.cwd() }));

    await appClient(View.asView()).get('/').expect(200, readFileSync('README.md', 'utf8'));
  });

  it('keeps the status of ctx.assert, and not its unexposed message', async () => {
    const View = viewOf(({ ctx }) => ctx.assert(false, 503, 'The replica is behind.'));

    const { text } = await appClient(View.asView()).get('/').expect(503);

    expect(text).not.to.include('replica');
  });

  it("streams behind koa-pino-logger within Node's limit on listeners", async () => {
    const warnings = [];
    const note = ({ name }) => warnings.push(name);
    const View = viewOf(async function* () {
      yield 1;
    });
    process.on('warning', note);

    await appClient(logger({}, { write() {} }), View.asView())
      .get('/')
      .expect(200, [1]);

    process.off('warning', note);
    expect(warnings).not.to.include('MaxListenersExceededWarning');
  });

  it('gives koa-pino-logger the cause of a 500, and the app one error', async () => {
    const logged = gate();
    const View = viewOf(() => Promise.reject(new Error('The database is down.')));
    const client = appClient(logger({}, { write: logged.open }), View.asView());

    await client.get('/').expect(500);

    expect(JSON.parse(await logged).err.message).to.equal('The database is down.');
    expect(client.errors).to.have.length(1);
  });
});
