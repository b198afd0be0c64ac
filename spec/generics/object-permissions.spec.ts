import { expect } from 'chai';
import { AllowAny, ModelViewSet, PermissionDenied, ViewSet, and } from 'koa-rest-framework';
import { as } from '../support/policies.js';
import { IsOwner, NOTES, idsIn, overNotes, routed } from './notes.js';

const guarded = (ping = {}) =>
  class extends overNotes(ModelViewSet) {
    static permissions = [IsOwner];
    static actions = { ping: { detail: true, methods: ['get', 'post', 'options'], ...ping } };
    ping() {
      return 'pong';
    }
  };

describe('object permissions on a viewset with a source', () => {
  for (const method of ['get', 'head', 'put', 'patch', 'delete']) {
    it(`refuse a stranger's ${method}`, async () => {
      const Notes = guarded();
      await routed(Notes)[method]('/notes/1/').set(as('bob')).expect(403);
      await routed(Notes)[method]('/notes/1/').expect(401);
      expect(await Notes.source.find()).to.deep.equal(NOTES);
    });
  }

  for (const method of ['get', 'head', 'post', 'options']) {
    it(`guard ${method} of an extra action that never loads its row`, async () => {
      let calls = 0;
      class Notes extends guarded() {
        ping() {
          return { calls: ++calls };
        }
      }
      await routed(Notes)[method]('/notes/1/ping/').set(as('bob')).expect(403);
      await routed(Notes)[method]('/notes/9/ping/').set(as('bob')).expect(404);
      await routed(Notes)[method]('/notes/1/ping/').set(as('alice')).expect(200);
      expect(calls).to.equal(1);
    });
  }

  it('leave a list to getScope, and creation to checkCreatePermissions', async () => {
    class Notes extends guarded() {
      getScope(request) {
        return this.action === 'list' ? { owner: request.user.id } : {};
      }
      async checkCreatePermissions(request, values) {
        await this.checkObjectPermissions(request, values);
      }
    }
    expect(idsIn(await routed(guarded()).get('/notes/').set(as('bob')))).to.deep.equal([1, 2, 3]);
    expect(idsIn(await routed(Notes).get('/notes/').set(as('bob')))).to.deep.equal([2]);
    const post = (owner) => routed(Notes).post('/notes/').set(as('bob')).send({ text: 'x', owner });
    await post('alice').expect(403);
    await post('bob').expect(201);
  });

  it('come before the body is read', async () => {
    const put = (name) => routed(guarded()).put('/notes/1/').set(as(name)).type('json').send('{');
    await put('bob').expect(403);
    await put('alice').expect(400);
  });

  it('are asked once, however often the row is wanted', async () => {
    let asked = 0;
    class Counting extends IsOwner {
      hasObjectPermission() {
        return ++asked > 0;
      }
    }
    class Notes extends guarded({ permissions: [Counting] }) {
      async ping() {
        return [await this.getObject(), await this.getObject()];
      }
    }
    await routed(Notes).get('/notes/1/ping/').expect(200);
    expect(asked).to.equal(1);
  });

  it('wait for getObject() under checkObject: false', async () => {
    class Notes extends guarded({ checkObject: false }) {
      ping(request) {
        return request.method === 'POST' ? this.getObject() : 'pong';
      }
    }
    await routed(Notes).get('/notes/9/ping/').set(as('bob')).expect(200);
    await routed(Notes).post('/notes/1/ping/').set(as('bob')).expect(403);
  });

  it('hold for an override of getObject that does not ask them', async () => {
    class Notes extends guarded() {
      getObject() {
        return NOTES[0];
      }
    }
    await routed(Notes).get('/notes/2/').set(as('bob')).expect(403);
  });

  it('do not let OPTIONS tell which rows exist', async () => {
    await routed(guarded()).options('/notes/1/').set(as('bob')).expect(200);
    await routed(guarded()).options('/notes/9/').set(as('bob')).expect(200);
  });

  for (const refusal of [false, new PermissionDenied()]) {
    it(`fail if a check returns ${refusal && 'an exception'} in place of throwing`, async () => {
      class Notes extends overNotes(ModelViewSet) {
        checkObjectPermissions() {
          return refusal;
        }
        checkCreatePermissions() {
          return refusal;
        }
      }
      await routed(Notes).delete('/notes/1/').expect(500);
      await routed(Notes).post('/notes/').send({ text: 'x' }).expect(500);
      expect(await Notes.source.find()).to.deep.equal(NOTES);
    });
  }
});

describe('object permissions on a plain ViewSet', () => {
  class Plain extends ViewSet {
    static permissions = [IsOwner];
    list() {
      return [];
    }
    retrieve(request) {
      return request.params;
    }
  }

  it('are checked on what getObject gives', async () => {
    class Notes extends Plain {
      getObject() {
        return NOTES.find(({ id }) => String(id) === this.request.params.id);
      }
    }
    await routed(Notes).get('/notes/1/').set(as('alice')).expect(200, { id: '1' });
    await routed(Notes).get('/notes/1/').set(as('bob')).expect(403);
    await routed(Notes).get('/notes/9/').set(as('bob')).expect(404);
  });

  class Extended extends and(AllowAny) {
    hasObjectPermission() {
      return false;
    }
  }
  const KINDS = {
    'a permission': IsOwner,
    'an operand': and(IsOwner),
    'a subclass of and()': Extended,
  };
  for (const [kind, permission] of Object.entries(KINDS)) {
    it(`fail a detail action if ${kind} has no object to judge`, async () => {
      class Notes extends Plain {
        static permissions = [permission];
      }
      const client = routed(Notes);
      await client.get('/notes/').expect(200);
      await client.get('/notes/1/').expect(500);
      expect(client.errors[0].message).to.include('getObject()');
    });
  }

  it('are left to the action under checkObject: false', async () => {
    class Notes extends Plain {
      static actions = { retrieve: { checkObject: false } };
    }
    await routed(Notes).get('/notes/1/').expect(200);
  });
});
