import { expect } from 'chai';
import {
  APIView,
  AllowAny,
  GenericViewSet,
  ImproperlyConfigured,
  ListModelMixin,
  MemorySource,
  ModelViewSet,
  RetrieveUpdateAPIView,
  SimpleRouter,
  auditApp,
} from 'koa-rest-framework';
import { apiClient, apiOf } from '../support/app.js';
import { as, token } from '../support/policies.js';
import { routesOf, viewSetRoutes } from '../support/routes.js';
import { NOTES, Note, clientFor, describedBy, idsIn, routed } from './notes.js';

const notes = () => new MemorySource(NOTES);

describe('a class from of()', () => {
  it("serves its source through its serializer, under its subclass's name", async () => {
    class MemoViewSet extends ListModelMixin(GenericViewSet).of(notes(), Note) {
      static actions = { link: { detail: false } };

      link(request) {
        return { url: request.reverse('memo-list') };
      }
    }
    const router = new SimpleRouter();
    router.register('memos', MemoViewSet);
    const client = clientFor(router.routes(), { baseUrl: 'https://a.test' });

    await client.get('/memos/').expect(200, NOTES);
    await client.get('/memos/link/').expect({ url: 'https://a.test/memos/' });
    expect((await client.options('/memos/')).body.name).to.equal('Memo List');
  });

  it('still has to state its scope under strict', () => {
    class MemoViewSet extends ModelViewSet.of(notes(), Note) {}
    const app = apiOf({ permissions: [AllowAny] }, viewSetRoutes('memos', MemoViewSet));

    expect(auditApp(app).findings.join()).to.include('MemoViewSet states no scope');
  });

  it('refuses arguments in the wrong order', () => {
    expect(() => ModelViewSet.of(Note, notes())).to.throw(
      ImproperlyConfigured,
      'The first argument of ModelViewSet.of()',
    );
  });
});

describe('partialPut', () => {
  it('has PUT change only what it is sent, on a concrete view', async () => {
    const view = RetrieveUpdateAPIView.of(notes(), Note).asView({ partialPut: true });
    const client = clientFor(routesOf({ '/:id': view }));

    await client
      .put('/1')
      .send({ owner: 'bob' })
      .expect(200, { ...NOTES[0], owner: 'bob' });
    await client.put('/1').send({ text: '' }).expect(400);
    expect((await client.options('/1')).body.actions.PUT.text.required).to.equal(false);
  });

  it('is known to OpenAPI, and leaves POST whole', async () => {
    class NoteViewSet extends ModelViewSet.of(notes(), Note) {
      static partialPut = true;
    }
    const { paths } = (await describedBy(NoteViewSet).get('/openapi.json')).body;
    const schemaOf = ({ requestBody }) => requestBody.content['application/json'].schema;

    expect(schemaOf(paths['/notes/{id}/'].put)).to.deep.equal(
      schemaOf(paths['/notes/{id}/'].patch),
    );
    expect(schemaOf(paths['/notes/'].post).required).to.deep.equal(['text']);
  });
});

describe('request.requireUser()', () => {
  class Me extends APIView {
    get(request) {
      return { id: request.requireUser().id };
    }
  }

  it('returns the user, and challenges an anonymous caller even if it has a stand-in', async () => {
    const client = clientFor(Me.asView(), { unauthenticatedUser: () => ({ id: 'guest' }) });

    await client.get('/').set(as('alice')).expect(200, { id: 'alice' });
    await client.get('/').expect(401).expect('WWW-Authenticate', /./);
  });

  it('is a 403 where no credentials could help', async () => {
    await apiClient({ authenticators: [] }, Me.asView()).get('/').expect(403);
  });

  describe('in the hooks of a view that is described to an anonymous caller', () => {
    class NoteViewSet extends ModelViewSet.of(notes(), Note) {
      static permissions = [AllowAny];

      getScope(request) {
        return this.action === 'list' ? {} : { owner: request.requireUser().id };
      }

      getSerializer(request) {
        if (this.action !== 'list') request.requireUser();
        return super.getSerializer(request);
      }
    }

    it('leaves OpenAPI with the static serializer', async () => {
      const { body } = await describedBy(NoteViewSet).get('/openapi.json').expect(200);

      const { schema } = body.paths['/notes/'].post.requestBody.content['application/json'];
      expect(schema.required).to.deep.equal(['text']);
    });

    it('fails neither OPTIONS nor a page', async () => {
      const client = describedBy(NoteViewSet);

      await client.options('/notes/').expect(200);
      expect((await client.options('/notes/1/').expect(200)).body.actions ?? {}).to.deep.equal({});
      await client.get('/notes/').accept('html').expect(200);
      expect(client.errors).to.deep.equal([]);
    });

    it('passes the audit, and still refuses a real request', async () => {
      const app = apiOf({ authenticators: [token] }, viewSetRoutes('notes', NoteViewSet));
      const client = routed(NoteViewSet, { strict: true });

      expect(auditApp(app).findings).to.deep.equal([]);
      expect(idsIn(await client.get('/notes/'))).to.deep.equal([1, 2, 3]);
      await client.post('/notes/').send({ text: 'a' }).expect(401);
    });
  });
});
