import Router from '@koa/router';
import { expect } from 'chai';
import {
  AllowAny,
  IsAdminUser,
  IsAuthenticated,
  ModelViewSet,
  ScopedRateThrottle,
  UserRateThrottle,
  ViewSet,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { as, statusesOf, stoppedClock } from '../support/policies.js';
import { NOTES, clientFor, overNotes, routed } from './notes.js';

const staffOnly = { permissions: [IsAdminUser] };
const notesWith = (actions) => Object.assign(overNotes(ModelViewSet), { actions });

describe('extra actions', () => {
  class Tools extends ViewSet {
    static actions = {
      wordCount: { detail: false },
      pin: { detail: true, methods: ['POST'] },
      unpin: { detail: true, methods: ['delete'], path: 'pin', ...staffOnly },
    };
    retrieve(request) {
      return [this.action, request.params];
    }
    wordCount(request) {
      return this.retrieve(request);
    }
    pin(request) {
      return this.retrieve(request);
    }
    unpin(request) {
      return this.retrieve(request);
    }
    helper() {
      return 'private';
    }
  }

  it('take GET at their name in kebab case, ahead of the detail route', async () => {
    await routed(Tools).get('/notes/word-count/').expect(200, ['wordCount', {}]);
    await routed(Tools)
      .post('/notes/word-count/')
      .expect(405)
      .expect('Allow', 'GET, HEAD, OPTIONS');
  });

  it('can share a path, each with its own policies', async () => {
    await routed(Tools)
      .post('/notes/7/pin/')
      .expect(200, ['pin', { id: '7' }]);
    await routed(Tools).delete('/notes/7/pin/').set(as('bob')).expect(403);
    await routed(Tools)
      .delete('/notes/7/pin/')
      .set(as('root'))
      .expect(200, ['unpin', { id: '7' }]);
  });

  it('are only those that are declared', async () => {
    await routed(Tools).get('/notes/7/helper/').expect(404);
  });

  it('keep their policies when bound by hand', async () => {
    const view = Tools.asView({ handlers: { get: 'unpin' } });
    const client = clientFor(new Router().all('/:id', view).routes());
    await client.get('/7').set(as('bob')).expect(403);
    await client.get('/7').set(as('root')).expect(200);
  });
});

describe("an action's own options", () => {
  it('replace the permissions of the class and the settings, for it alone', async () => {
    const Notes = notesWith({ list: { permissions: [AllowAny] }, destroy: staffOnly });
    const client = routed(Notes, { permissions: [IsAuthenticated] });
    await client.get('/notes/').expect(200);
    await client.post('/notes/').send({ text: 'x' }).expect(401);
    await client.get('/notes/1/').set(as('bob')).expect(200);
    await client.delete('/notes/1/').set(as('bob')).expect(403);
    await client.delete('/notes/1/').set(as('root')).expect(204);
  });

  it('hold for HEAD as for GET', async () => {
    const client = routed(notesWith({ list: staffOnly, retrieve: staffOnly }));
    for (const path of ['/notes/', '/notes/1/']) {
      await client.head(path).set(as('bob')).expect(403);
      await client.head(path).set(as('root')).expect(200);
    }
  });

  it("hold for OPTIONS and unknown methods on an extra action's route, and on no other", async () => {
    class Notes extends notesWith({ list: staffOnly, audit: { detail: false, ...staffOnly } }) {
      audit() {}
    }
    await routed(Notes).options('/notes/audit/').set(as('bob')).expect(403);
    await routed(Notes).put('/notes/audit/').set(as('bob')).expect(403);
    await routed(Notes).put('/notes/audit/').set(as('root')).expect(405);
    await routed(Notes).options('/notes/').expect(200).expect('Allow', 'GET, HEAD, POST, OPTIONS');
  });

  it('hold for PATCH if they are given for update', async () => {
    const client = routed(
      notesWith({ update: staffOnly, partialUpdate: { description: 'Edits.' } }),
    );
    await client.put('/notes/1/').set(as('bob')).send({ text: 'x' }).expect(403);
    await client.patch('/notes/1/').set(as('bob')).send({ text: 'x' }).expect(403);
  });

  it('can differ for PATCH where it says so', async () => {
    const client = routed(notesWith({ update: staffOnly, partialUpdate: { permissions: [] } }));
    await client.patch('/notes/1/').send({ text: 'x' }).expect(200);
  });

  it('give it a serializer', async () => {
    const brief = { serializer: serializer(z.object({ text: z.string() })) };
    const client = routed(notesWith({ list: brief, update: brief }));
    await client.get('/notes/').expect(
      200,
      NOTES.map(({ text }) => ({ text })),
    );
    await client.patch('/notes/1/').send({ owner: 'bob' }).expect(200, { text: 'milk' });
    await client.get('/notes/1/').expect(200, NOTES[0]);
  });

  it('give it throttles, which HEAD spends too and other actions do not', async () => {
    const throttles = [new UserRateThrottle({ rate: '2/min' })];
    const { throttleStore } = stoppedClock();
    const client = routed(notesWith({ list: { throttles } }), { throttleStore });
    const methods = ['options', 'get', 'head', 'head', 'get', 'post'];
    const statuses = await statusesOf(6, (at) => client[methods[at]]('/notes/'));
    expect(statuses).to.deep.equal([200, 200, 200, 429, 429, 400]);
  });

  it('give it a throttle scope', async () => {
    const client = routed(notesWith({ destroy: { throttleScope: 'purge' } }), {
      throttles: [ScopedRateThrottle],
      throttleRates: { purge: '1/min' },
      throttleStore: stoppedClock().throttleStore,
    });
    expect(await statusesOf(2, (at) => client.delete(`/notes/${at + 1}/`))).to.eql([204, 429]);
    await client.get('/notes/2/').expect(200);
  });
});

describe('inherited actions', () => {
  const parent = () =>
    class extends notesWith({ destroy: staffOnly, audit: { detail: false, ...staffOnly } }) {
      audit() {
        return 'audited';
      }
    };

  it('keep the routes and options that a subclass leaves out', async () => {
    class Middle extends parent() {}
    class Child extends Middle {
      static actions = { list: staffOnly, audit: { path: 'report' } };
    }
    await routed(Child).get('/notes/').set(as('bob')).expect(403);
    await routed(Child).delete('/notes/1/').set(as('bob')).expect(403);
    await routed(Child).get('/notes/report/').set(as('bob')).expect(403);
    await routed(Child).get('/notes/report/').set(as('root')).expect(200);
  });

  it('can be changed by a subclass, which leaves the parent as it was', async () => {
    const Parent = parent();
    class Child extends Parent {
      static actions = { audit: { permissions: [] } };
    }
    await routed(Child).get('/notes/audit/').expect(200);
    await routed(Parent).get('/notes/audit/').expect(401);
  });
});
