import { expect } from 'chai';
import {
  APIView,
  DefaultRouter,
  ImproperlyConfigured,
  IsAuthenticated,
  MemorySource,
  ModelViewSet,
  SimpleRouter,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { viewOf } from '../../support/views.js';
import { NOTES, clientFor, overNotes } from '../notes.js';

const baseUrl = 'https://api.test';

function serve(router, ViewSet = overNotes(ModelViewSet), settings = {}) {
  router.register('notes', ViewSet);
  return clientFor(router.routes(), { baseUrl, ...settings });
}

for (const Router of [SimpleRouter, DefaultRouter]) {
  describe(Router.name, () => {
    for (const trailingSlash of [true, false]) {
      it(`takes one trailing slash or none, with trailingSlash: ${trailingSlash}`, async () => {
        const client = serve(new Router({ trailingSlash }));
        for (const path of ['/notes', '/notes/']) await client.get(path).expect(200, NOTES);
        for (const path of ['/notes/1', '/notes/1/']) await client.get(path).expect(200, NOTES[0]);
        for (const path of ['/notes//', '/notes/1//', '/Notes/']) {
          await client.get(path).expect(404);
        }
      });

      it(`names its routes for reverse, with trailingSlash: ${trailingSlash}`, async () => {
        class ShoppingNoteViewSet extends overNotes(ModelViewSet) {
          static actions = {
            markRead: { detail: true },
            byYear: { detail: false, path: 'year/:year' },
          };
          markRead() {}
          byYear(request) {
            const names = ['list', 'detail', 'mark-read', 'by-year'];
            const params = { id: 'a/b', ...request.params };
            return names.map((name) => request.reverse(`shopping-note-${name}`, params));
          }
        }
        const paths = ['', '/a%2Fb', '/a%2Fb/mark-read', '/year/2030'];
        await serve(new Router({ trailingSlash }), ShoppingNoteViewSet)
          .get('/notes/year/2030')
          .expect(
            200,
            paths.map((path) => `${baseUrl}/notes${path}${trailingSlash ? '/' : ''}`),
          );
      });
    }

    it('leaves 405 and OPTIONS to the view', async () => {
      const client = serve(new Router());
      await client.delete('/notes/').expect(405).expect('Allow', 'GET, HEAD, POST, OPTIONS');
      await client.propfind('/notes/1/').expect(405);
      expect((await client.options('/notes/1/')).body.name).to.equal('Note Detail');
    });

    it('looks up by any field, under any parameter', async () => {
      class Notes extends overNotes(ModelViewSet) {
        static lookupField = 'text';
        static lookupParam = 'word';
      }
      const client = serve(new Router(), Notes);
      await client.patch('/notes/eggs/').send({ text: 'ham' }).expect(200);
      await client.get('/notes/ham/').expect(200, { ...NOTES[1], text: 'ham' });
      await client.get('/notes/2/').expect(404);
    });

    it('looks up by the key of a source that is chosen by request', async () => {
      const source = new MemorySource(NOTES, { primaryKey: 'text' });
      class Notes extends overNotes(ModelViewSet) {
        static source = undefined;
        getSource() {
          return source;
        }
      }
      await serve(new Router(), Notes).get('/notes/eggs/').expect(200, NOTES[1]);
    });

    it('keeps the dots in an id', async () => {
      const keys = ['a', 'a.b', 'ann@mail.example.com', '1.5', '.env', 'end.'];
      class Files extends ModelViewSet {
        static source = new MemorySource(
          keys.map((key) => ({ key })),
          { primaryKey: 'key' },
        );
        static serializer = serializer(z.object({ key: z.string() }));
      }
      const client = serve(new Router(), Files);
      for (const key of keys) {
        for (const end of Router === DefaultRouter ? ['', '/', '.json'] : ['', '/']) {
          await client.get(`/notes/${key}${end}`).expect(200, { key });
        }
      }
    });

    it('serves other views, and links to a file without a slash', async () => {
      const view = viewOf((request) => [request.reverse('me'), request.reverse('feed')]).asView();
      const router = new Router().all('me', '/me', view).all('feed', 'feed.xml', view);
      await serve(router)
        .get('/me')
        .expect(200, [`${baseUrl}/me/`, `${baseUrl}/feed.xml`]);
    });
  });
}

describe('what DefaultRouter adds', () => {
  it('is a root that links the lists which need no parameter', async () => {
    const router = new DefaultRouter();
    class Theirs extends overNotes(ModelViewSet) {
      getScope = ({ params }) => ({ owner: params.user });
    }
    router.register('users/:user/notes', Theirs);
    await serve(router)
      .get('/')
      .expect(200, { notes: `${baseUrl}/notes/` });
    await serve(new SimpleRouter()).get('/').expect(404);
  });

  it('has the permissions of the settings at the root, unless given its own', async () => {
    const settings = { permissions: [IsAuthenticated] };
    await serve(new DefaultRouter(), undefined, settings).get('/').expect(401);
    const client = serve(new DefaultRouter({ root: { permissions: [] } }), undefined, settings);
    await client.get('/').expect(200);
    await client.get('/notes/').expect(401);
  });

  it("is format suffixes, under each action's own permissions", async () => {
    class Notes extends overNotes(ModelViewSet) {
      static actions = { mine: { detail: false, permissions: [IsAuthenticated] } };
      mine() {}
    }
    const client = serve(new DefaultRouter(), Notes);
    await client.get('/notes.json').accept('*/*').expect(200, NOTES);
    await client.get('/notes/1.json').expect(200, NOTES[0]);
    await client.get('/notes/mine.json').expect(401);
    for (const path of ['/notes.xml', '/notes/1.xml']) await client.get(path).expect(404);
    await serve(new SimpleRouter()).get('/notes.json').expect(404);
  });
});

describe('a router at start-up', () => {
  const Notes = overNotes(ModelViewSet);
  const view = APIView.asView();
  const MISTAKES = {
    'an unknown option': [() => new SimpleRouter({ trailing_slash: false }), '"trailingSlash"'],
    'a view that is no viewset': [(router) => router.register('x', APIView), 'router.all'],
    'policies given to register': [
      (router) => router.register('x', Notes, { permissions: [] }),
      'no option',
    ],
    'a bare class': [(router) => router.all('/x', APIView), 'asView()'],
    'a second middleware': [(router) => router.all('x', '/x', view, view), 'one view'],
    'a second middleware, with no name': [(router) => router.all('/x', view, view), 'one view'],
    'a name that is taken': [(router) => router.register('x', Notes), 'Two routes'],
    'a class with no name': [(router) => router.register('x', class extends Notes {}), 'basename'],
    'a path that is taken': [
      (router) => router.register('notes', Notes, { basename: 'x' }),
      'never be reached',
    ],
    'a path that a detail route hides': [
      (router) => router.all('/notes/export', APIView.asView()),
      'never be reached',
    ],
    'a parameter used twice': [
      (router) =>
        router.register(
          'users/:id/notes',
          class Own extends Notes {
            getScope = () => ({});
          },
        ),
      '":id" twice',
    ],
    'a viewset under a parameter that nothing scopes it by': [
      (router) => router.register('users/:user/notes', Notes, { basename: 'x' }),
      'Register it on its parent',
    ],
    'a parentField with no parent': [
      (router) => router.register('drafts', Notes, { parentField: 'owner' }),
      'Register it on its parent',
    ],
    'a list where the root is': [() => new DefaultRouter().register('', Notes), 'never be reached'],
  };
  for (const [mistake, [make, advice]] of Object.entries(MISTAKES)) {
    it(`refuses ${mistake}`, () => {
      const router = new SimpleRouter();
      router.register('notes', Notes);
      expect(() => make(router)).to.throw(ImproperlyConfigured, advice);
    });
  }

  it('accepts a narrow route before a wide one, and middleware before either', async () => {
    const router = new SimpleRouter().all(
      '/*rest',
      (ctx, next) => (ctx.set('X-Seen', '1'), next()),
    );
    const client = serve(router.all('/notes/export', viewOf(() => ['export']).asView()));
    router.all('/notes/*rest', viewOf(() => ['other']).asView());
    await client.get('/notes/export/').expect(200, ['export']).expect('X-Seen', '1');
    await client.get('/notes/1/').expect(200, NOTES[0]);
    await client.get('/notes/a/b').expect(200, ['other']);
  });
});
