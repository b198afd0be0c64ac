import { send } from '@koa/send';
import { expect } from 'chai';
import { serve, viewOf } from '../support/views.js';

describe('what a handler returns', () => {
  it('is the file, not its path, for @koa/send', async () => {
    const View = viewOf(({ ctx }) => send(ctx, 'README.md', { root: process.cwd() }));
    const { text } = await serve(View).client.get('/').expect(200);
    expect(text).to.contain('koa-rest-framework').and.to.contain('\n');
  });

  const generators = {
    sync: function* () {
      yield 1;
    },
    async: async function* () {
      yield 1;
    },
  };
  for (const [kind, generate] of Object.entries(generators)) {
    it(`is a 500 that names the fix for a generator (${kind})`, async () => {
      const { app, client } = serve(viewOf(generate));
      await client.get('/').expect(500);
      expect(app.errors[0].message).to.contain('Readable.from');
    });
  }
});
