import { expect } from 'chai';
import {
  APIView,
  BasePermission,
  ImproperlyConfigured,
  IsAuthenticatedOrReadOnly,
  MemorySource,
  ModelViewSet,
  ObtainTokenView,
  TokenAuthentication,
  UserRateThrottle,
  isSafeMethod,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { apiClient, appClient } from '../support/app.js';
import { viewSetRoutes } from '../support/routes.js';
import { serve } from '../support/views.js';

const Note = serializer(
  z.object({ id: z.int(), text: z.string().max(20), pinned: z.boolean().default(false) }),
  {
    readOnly: ['id'],
  },
);

class NoteView extends APIView {
  get(request) {
    return this.getOperation(request);
  }

  post(request) {
    return this.getOperation(request);
  }
}

describe('the schema option', () => {
  it('lays what it says of one method over what it says of all', async () => {
    const client = appClient(
      NoteView.asView({ schema: { summary: 'All', tags: ['a'], post: { summary: 'One' } } }),
    );

    await client.get('/').expect({ summary: 'All', tags: ['a'] });
    await client.post('/').expect({ summary: 'One', tags: ['a'] });
  });

  it('enforces nothing', async () => {
    const client = appClient(NoteView.asView({ schema: { input: Note, status: 201 } }));

    await client.post('/').send({ text: 7 }).expect(200);
  });

  for (const [what, schema, message] of [
    ['a misspelt key', { post: { inputs: Note } }, 'Write "input"'],
    ["a library's bare schema", { input: z.object({}) }, 'serializer(schema)'],
    ['a list of two', { output: [Note, Note] }, 'NoteView.schema.output must be'],
    ['a list as the query', { query: [Note] }, 'NoteView.schema.query must be'],
    ['an error as the status', { get: { status: 404 } }, 'NoteView.schema.get.status must be'],
    ['a success among the errors', { errors: [200] }, 'NoteView.schema.errors must be'],
    ['one tag in place of a list', { tags: 'notes' }, 'NoteView.schema.tags must be'],
  ]) {
    it(`refuses ${what} at start-up`, () => {
      expect(() => NoteView.asView({ schema })).to.throw(ImproperlyConfigured, message);
    });
  }
});

describe('the actions in an answer to OPTIONS', () => {
  class IsOwnerOrReadOnly extends BasePermission {
    hasObjectPermission(request, _view, note) {
      return isSafeMethod(request.method) || note.owner === request.user?.id;
    }
  }

  function notes(settings = {}) {
    class NoteViewSet extends ModelViewSet {
      static source = new MemorySource([{ id: 1, text: 'Hello', pinned: false, owner: 'ann' }]);
      static serializer = Note;
    }
    const logins = [];
    const verify = (id) => (logins.push(id), { id });
    const permissions = [IsAuthenticatedOrReadOnly, IsOwnerOrReadOnly];
    const authenticators = [new TokenAuthentication({ verify })];
    const client = apiClient(
      { authenticators, permissions, ...settings },
      viewSetRoutes('notes', NoteViewSet),
    );
    const ask = (path, user?) =>
      client.options(path).set(user ? { Authorization: `Token ${user}` } : {});
    const actionsAt = async (path, user?) => (await ask(path, user).expect(200)).body.actions;
    return { ask, actionsAt, logins };
  }

  it('list the writable fields, with their rules', async () => {
    expect(await notes().actionsAt('/notes/', 'ann')).to.deep.equal({
      POST: {
        text: { type: 'string', maxLength: 20, required: true },
        pinned: { type: 'boolean', default: false, required: false },
      },
    });
  });

  it('are absent for a caller who may only read', async () => {
    expect(await notes().actionsAt('/notes/')).to.equal(undefined);
  });

  it('follow the permissions on the object, and require nothing of a PATCH', async () => {
    const { actionsAt } = notes();

    const actions = await actionsAt('/notes/1/', 'ann');

    expect(actions).to.have.keys('PUT', 'PATCH');
    expect([actions.PUT.text.required, actions.PATCH.text.required]).to.deep.equal([true, false]);
    expect(await actionsAt('/notes/1/', 'bob')).to.equal(undefined);
    expect(await actionsAt('/notes/2/', 'ann')).to.equal(undefined);
  });

  it('cost no quota and no check of credentials beyond those of the request itself', async () => {
    const { ask, logins } = notes({
      throttles: [new UserRateThrottle({ rate: '2/day' })],
    });

    for (const remaining of [1, 0]) {
      const { body, headers } = await ask('/notes/1/', 'ann').expect(200);
      expect(body.actions).to.have.keys('PUT', 'PATCH');
      expect(headers.ratelimit).to.include(`r=${remaining};`);
    }
    expect(logins).to.deep.equal(['ann', 'ann']);
  });

  it('come from what a plain view declares, and run no handler', async () => {
    class DeclaringView extends APIView {
      static schema = { post: { input: Note } };
      post() {
        throw new Error('The handler ran.');
      }
      put() {}
    }

    const { body } = await serve(DeclaringView).client.options('/').expect(200);

    expect(body.actions).to.have.keys('POST');
  });

  it('describe the credentials that a token is given for', async () => {
    const view = ObtainTokenView.asView({ verify: () => null, issueToken: () => 'key' });

    const { body } = await appClient(view).options('/').expect(200);

    expect(body.actions.POST).to.have.keys('username', 'password');
  });
});
