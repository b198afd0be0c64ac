import { expect } from 'chai';
import {
  APIResponse,
  AllowAny,
  ImproperlyConfigured,
  IsAdminUser,
  IsAuthenticated,
  MemorySource,
  ModelViewSet,
  PageNumberPagination,
  QueryParameterVersioning,
  ViewSet,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { as } from '../support/policies.js';
import { useLedger } from './ledger.js';
import { IsOwner, NOTES, Note, describedBy, overNotes, routed } from './notes.js';

const Text = serializer(z.object({ text: z.string().min(1) }));
const Times = serializer(z.object({ times: z.int().default(1) }));
const POST = { detail: true, methods: ['post'] };

/** A viewset of notes with one extra action, `act`. */
const acting = (options, act, Base = overNotes(ModelViewSet)) =>
  class NoteViewSet extends Base {
    static actions = { act: options };

    act(...args) {
      return act.apply(this, args);
    }
  };

for (const [kind, Base] of [
  ['a ViewSet', () => ViewSet],
  ['a generic viewset', () => overNotes(ModelViewSet)],
]) {
  describe(`an action of ${kind}`, () => {
    const serve = (options, act) => routed(acting({ ...POST, ...options }, act, Base()));
    const repeat = (_request, { input, query }) => ({
      text: input.text.repeat(query.times),
      secret: 1,
    });

    it('is given its validated input and query, and answers through its output', async () => {
      const client = serve({ input: Text, query: Times, output: Text, status: 201 }, repeat);

      await client.post('/notes/1/act/?times=2').send({ text: 'a' }).expect(201, { text: 'aa' });
      await client.post('/notes/1/act/').send({ text: 'a' }).expect(201, { text: 'a' });
    });

    it('does not run for a body or a query that is invalid', async () => {
      const client = serve({ input: Text, query: Times }, () => expect.fail('It ran.'));

      const body = await client.post('/notes/1/act/').send({ text: '' }).expect(400);
      const query = await client.post('/notes/1/act/?times=x').send({ text: 'a' }).expect(400);

      expect(body.body).to.have.keys('text');
      expect(query.body).to.have.keys('times');
    });

    it('takes and answers with lists', async () => {
      const client = serve({ input: [Times], output: [Times] }, (_request, { input }) => input);

      await client
        .post('/notes/1/act/')
        .send([{}, { times: 2 }])
        .expect(200, [{ times: 1 }, { times: 2 }]);
      await client.post('/notes/1/act/').send({}).expect(400);
    });

    it('validates a whole body on PATCH', async () => {
      const options = { methods: ['patch'], input: Text };
      const client = serve(options, (_request, { input }) => ({ input }));

      await client.patch('/notes/1/act/').send({}).expect(400);
      const { body } = await client.options('/notes/1/act/');
      expect(body.actions.PATCH.text.required).to.equal(true);
    });

    it("keeps a response's status and headers, and represents only a success", async () => {
      const client = serve({ output: Text, status: 201 }, ({ queryParams }) => {
        const options = { status: Number(queryParams.status), headers: { 'X-Job': '7' } };
        return new APIResponse({ text: 'a', more: 1 }, options);
      });

      await client.post('/notes/1/act/?status=202').expect('X-Job', '7').expect(202, { text: 'a' });
      await client.post('/notes/1/act/?status=409').expect(409, { text: 'a', more: 1 });
    });

    it('sends no body if its output is null', async () => {
      await serve({ output: null }, () => ({ secret: 1 }))
        .post('/notes/1/act/')
        .expect(204, '');
    });

    it('is a 404 if it has found nothing for its output', async () => {
      await serve({ methods: ['get'], output: Text }, () => {})
        .get('/notes/1/act/')
        .expect(404);
      await serve({ output: Text }, () => null)
        .post('/notes/1/act/')
        .expect(404);
    });

    it('fails, naming the fix, if it returns what its output cannot take', async () => {
      const client = serve({ output: [Text] }, () => ({ results: [] }));

      await client.post('/notes/1/act/').expect(500);

      expect(client.errors[0].message).to.include('NoteViewSet.act must return a list');
    });

    it("takes a serializer of the app's own", async () => {
      const validate = async ({ text }) => ({ text: text.toUpperCase() });
      const represent = async ({ text }) => ({ said: text });
      const own = {
        validate,
        validatePartial: validate,
        validateMany: (list) => Promise.all(list.map(validate)),
        represent,
        representMany: (rows) => Promise.all(rows.map(represent)),
        toJSONSchema: () => ({}),
      };
      const client = serve({ input: own, output: own }, (_request, { input }) => input);

      await client.post('/notes/1/act/').send({ text: 'a' }).expect(200, { said: 'A' });
    });

    it('is described by the same options', async () => {
      const options = { ...POST, input: Text, query: Times, output: [Times], status: 202 };
      const client = describedBy(acting(options, repeat, Base()));

      const { post } = (await client.get('/openapi.json')).body.paths['/notes/{id}/act/'];
      const metadata = await client.options('/notes/1/act/');
      const page = await client.get('/notes/1/act/').accept('html');

      expect(post.requestBody.content['application/json'].schema.required).to.deep.equal(['text']);
      expect(post.parameters.map(({ name }) => name)).to.deep.equal(['id', 'times']);
      expect(post.responses[202].content['application/json'].schema.type).to.equal('array');
      expect(metadata.body.actions.POST).to.have.keys('text');
      expect(page.text).to.include('name="text"');
    });
  });
}

describe("an action's input and output", () => {
  it('are looked at only once the row and its permissions have admitted the request', async () => {
    const client = routed(acting({ ...POST, input: Text, permissions: [IsOwner] }, () => {}));

    await client.post('/notes/9/act/').set(as('alice')).send({}).expect(404);
    await client.post('/notes/2/act/').set(as('alice')).send({}).expect(403);
    await client.post('/notes/1/act/').set(as('alice')).send({}).expect(400);
  });

  it('answer with the row as it now is, if a detail action returns nothing', async () => {
    const options = { detail: true, methods: ['post', 'delete'], output: Note };
    const client = routed(
      acting(options, async function ({ method }) {
        await this.performUpdate(await this.getObject(), { text: method });
      }),
    );

    await client.post('/notes/1/act/').expect(200, { ...NOTES[0], text: 'POST' });
    await client.delete('/notes/1/act/').expect(200, { ...NOTES[0], text: 'DELETE' });
  });

  it("never answer with the view's row in place of another source's", async () => {
    const output = serializer(z.object({ id: z.int() }), { source: new MemorySource([{ id: 7 }]) });

    await routed(acting({ ...POST, output }, () => {}))
      .post('/notes/1/act/')
      .expect(404);
  });

  it("refuse unknown parameters, other than the view's own", async () => {
    const query = serializer(z.object({ times: z.int() }), { unknownFields: 'refuse' });
    const pagination = new PageNumberPagination({ pageSize: 2 });
    const client = routed(
      acting({ detail: false, query, pagination, searchFields: ['text'] }, function () {
        return this.respondWithList();
      }),
      { versioning: new QueryParameterVersioning({ allowedVersions: ['1'], defaultVersion: '1' }) },
    );

    await client.get('/notes/act/?times=1&page=1&search=milk&format=json&version=1').expect(200);
    const { body } = await client.get('/notes/act/?times=1&pgae=2').expect(400);
    expect(body).to.have.keys('pgae');
  });

  it('let PUT keep a unique value that its own row has', async () => {
    const input = serializer(z.object({ text: z.string() }), { unique: ['text'] });
    const client = routed(acting({ detail: true, methods: ['put'], input }, () => {}));

    await client.put('/notes/1/act/').send({ text: 'milk' }).expect(204);
    await client.put('/notes/1/act/').send({ text: 'eggs' }).expect(400);
  });

  it("hold for a ViewSet's standard actions, and PATCH is partial", async () => {
    class NoteViewSet extends ViewSet {
      static actions = { update: { input: Text } };

      update(_request, { input }) {
        return input;
      }

      partialUpdate(request, validated) {
        return this.update(request, validated);
      }
    }
    const client = routed(NoteViewSet);

    await client.put('/notes/1/').send({}).expect(400);
    await client.patch('/notes/1/').send({ other: 1 }).expect(200, {});
    await client.patch('/notes/1/').send({ text: '' }).expect(400);
  });

  it("leave a static field of the class's own to be overridden", async () => {
    class Base extends ViewSet {
      static status = 'draft';
    }
    const Acting = acting(
      { ...POST, status: 'final' },
      function () {
        return { status: this.constructor.status };
      },
      Base,
    );

    await routed(Acting).post('/notes/1/act/').expect(200, { status: 'final' });
  });

  for (const [actions, fix] of [
    [{ act: { ...POST, input: z.object({}) } }, 'Wrap the schema'],
    [{ act: { ...POST, output: [Text, Text] } }, 'output must be a serializer'],
    [{ act: { ...POST, query: [Text] } }, 'query must be a serializer'],
    [{ act: { ...POST, status: 404 } }, 'from 200 to 299'],
    [{ act: { detail: true, input: Text } }, '"get" has no body'],
    [{ act: { detail: true, methods: ['get', 'post'], input: Text } }, 'can share a "path"'],
    [{ create: { input: Text } }, 'Write "serializer"'],
    [{ destory: false }, 'Write "destroy"'],
    [{ update: false }, 'partialUpdate: true to keep it'],
  ]) {
    it(`are refused at start-up with: ${fix}`, () => {
      const Acting = Object.assign(
        acting(POST, () => {}),
        { actions },
      );

      expect(() => routed(Acting)).to.throw(ImproperlyConfigured, fix);
    });
  }
});

describe('an action on a transactional source', () => {
  const ledger = useLedger();

  it("is undone, with what its input's rules wrote, if its output fails", async () => {
    const input = serializer(z.object({}), {
      validate: async () => void (await ledger.db.insert(ledger.log).values({ line: 'checked' })),
    });
    const act = ({ queryParams }) => (queryParams.fail ? 'no object' : { text: 'done' });
    const client = routed(acting({ ...POST, input, output: Text }, act, ledger.Accounts));

    await client.post('/notes/1/act/?fail=1').send({}).expect(500);
    await client.post('/notes/1/act/').send({}).expect(200, { text: 'done' });

    expect(await ledger.query('select line from log')).to.have.length(1);
  });
});

describe('a status for a standard action', () => {
  it('replaces that of a success, in OpenAPI too', async () => {
    class NoteViewSet extends overNotes(ModelViewSet) {
      static actions = { create: { status: 200 }, destroy: { status: 200 } };
    }
    const client = describedBy(NoteViewSet);

    await client.post('/notes/').send({ text: 'a' }).expect(200, { id: 4, text: 'a' });
    await client.post('/notes/').send({}).expect(400);
    await client.delete('/notes/1/').expect(200, '');
    const { responses } = (await client.get('/openapi.json')).body.paths['/notes/'].post;
    expect(responses).to.include.keys('200').and.not.to.have.property('201');
  });
});

describe('a dropped action', () => {
  class Kept extends ModelViewSet.of(new MemorySource(NOTES), Note) {
    static actions = { update: { permissions: [IsAdminUser] }, destroy: false };
  }

  it('is a 405 that nothing describes, in a subclass too', async () => {
    const client = describedBy(class extends Kept {});

    await client.delete('/notes/1/').expect(405).expect('Allow', 'GET, HEAD, PUT, PATCH, OPTIONS');
    const { paths } = (await client.get('/openapi.json')).body;
    expect(paths['/notes/{id}/']).to.have.keys('get', 'put', 'patch');
    const page = await client.get('/notes/1/').accept('html').expect(200);
    expect(page.text).not.to.include('data-method="DELETE"');
  });

  it('leaves its options to PATCH, and to a subclass that brings it back', async () => {
    class PatchOnly extends Kept {
      static actions = { update: false, partialUpdate: true };
    }
    class Restored extends PatchOnly {
      static actions = { update: true };
    }

    await routed(PatchOnly).put('/notes/1/').set(as('alice')).expect(405);
    await routed(PatchOnly).patch('/notes/1/').set(as('alice')).expect(403);
    await routed(Restored).put('/notes/1/').set(as('alice')).expect(403);
  });

  it('is no finding under strict', async () => {
    class PutOnly extends Kept {
      static permissions = [AllowAny];
      static actions = { update: { permissions: [IsAuthenticated] }, partialUpdate: false };

      getScope() {
        return {};
      }

      update(request) {
        return super.update(request);
      }
    }
    class Both extends PutOnly {
      static actions = { partialUpdate: true };
    }

    await routed(PutOnly, { strict: true }).get('/notes/1/').expect(200);
    await routed(Both, { strict: true }).get('/notes/1/').expect(500);
  });
});
