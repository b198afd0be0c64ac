import Router from '@koa/router';
import { expect } from 'chai';
import * as framework from 'koa-rest-framework';
import { as } from '../support/policies.js';
import { IsOwner, NOTES, clientFor, overNotes } from './notes.js';

const LIST = { get: [200, NOTES], post: [201, { id: 4, text: 'tea' }] };
const changed = { ...NOTES[0], text: 'tea' };
const DETAIL = {
  get: [200, NOTES[0]],
  put: [200, changed],
  patch: [200, changed],
  delete: [204, {}],
};

const VIEWS = [
  ['ListAPIView', LIST, ['get']],
  ['CreateAPIView', LIST, ['post']],
  ['ListCreateAPIView', LIST, ['get', 'post']],
  ['RetrieveAPIView', DETAIL, ['get']],
  ['UpdateAPIView', DETAIL, ['put', 'patch']],
  ['DestroyAPIView', DETAIL, ['delete']],
  ['RetrieveUpdateAPIView', DETAIL, ['get', 'put', 'patch']],
  ['RetrieveDestroyAPIView', DETAIL, ['get', 'delete']],
  ['RetrieveUpdateDestroyAPIView', DETAIL, ['get', 'put', 'patch', 'delete']],
];

const serve = (View, overrides) =>
  clientFor(new Router().all('/notes{/:id}', View.asView(overrides)).routes());

for (const [name, answers, methods] of VIEWS) {
  describe(name, () => {
    const path = answers === LIST ? '/notes' : '/notes/1';

    it(`serves ${methods.join(', ')} and no other method`, async () => {
      for (const method of ['get', 'post', 'put', 'patch', 'delete']) {
        const client = serve(overNotes(framework[name]));
        const response = await client[method](path).send({ text: 'tea' });
        if (!methods.includes(method)) expect(response.status, method).to.equal(405);
        else expect([response.status, response.body], method).to.deep.equal(answers[method]);
      }
    });

    if (answers === LIST) return;

    it('refuses a stranger, misses an absent row, and changes nothing', async () => {
      const View = overNotes(framework[name]);
      const client = serve(View, { permissions: [IsOwner] });
      for (const method of methods) {
        await client[method]('/notes/1').set(as('bob')).send({ text: 'tea' }).expect(403);
        await client[method]('/notes/9').set(as('bob')).send({ text: 'tea' }).expect(404);
      }
      expect(await View.source.find()).to.deep.equal(NOTES);
    });
  });
}

describe("a handler of a detail view's subclass", () => {
  it('runs only for those whom the row admits, though it never loads it', async () => {
    class Ping extends overNotes(framework.RetrieveAPIView) {
      static permissions = [IsOwner];
      post() {
        return 'pong';
      }
    }
    await serve(Ping).post('/notes/1').set(as('bob')).expect(403);
    await serve(Ping).post('/notes/1').set(as('alice')).expect(200);
  });
});
