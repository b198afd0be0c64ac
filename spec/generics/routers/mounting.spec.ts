import Router from '@koa/router';
import mount from 'koa-mount';
import {
  DefaultRouter,
  ModelViewSet,
  NamespaceVersioning,
  URLPathVersioning,
  hyperlink,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { clientFor, overNotes } from '../notes.js';

const baseUrl = 'https://api.test';

function routes(options) {
  class NoteViewSet extends overNotes(ModelViewSet) {
    static serializer = serializer(z.object({ id: z.int() }), {
      computed: { url: hyperlink('note-detail'), version: (_row, { request }) => request.version },
    });
  }
  const router = new DefaultRouter(options);
  router.register('notes', NoteViewSet);
  return router.routes();
}

async function expectServedAt(client, prefix, version = null, slash = '/') {
  const note = { id: 1, url: `${baseUrl}${prefix}/notes/1${slash}`, version };
  for (const end of ['', '/']) {
    await client.get(prefix + end).expect(200, { notes: `${baseUrl}${prefix}/notes${slash}` });
  }
  for (const end of ['', '/', '.json']) {
    await client.get(`${prefix}/notes/1${end}`).expect(200, note);
  }
  await client.get(`${prefix}/notes/1//`).expect(404);
}

describe('a router, with its root, suffixes and links', () => {
  const PLACES = {
    'its own prefix': (options) => routes({ prefix: 'api/', ...options }),
    'a path of @koa/router': (options) => new Router().use('/api', routes(options)).routes(),
    "@koa/router's prefix": (options) =>
      new Router({ prefix: '/api' }).use(routes(options)).routes(),
    'koa-mount': (options) => mount('/api', routes(options)),
  };
  for (const [place, make] of Object.entries(PLACES)) {
    it(`works under ${place}`, async () => {
      await expectServedAt(clientFor(make({}), { baseUrl }), '/api');
      await expectServedAt(
        clientFor(make({ trailingSlash: false }), { baseUrl }),
        '/api',
        null,
        '',
      );
    });
  }

  const VERSIONED = {
    'its own': () => routes({ prefix: '/api/:version' }),
    "@koa/router's": () => new Router().use('/api/:version', routes()).routes(),
    'a mounted': () => mount('/api', routes({ prefix: '/:version' })),
  };
  for (const [whose, make] of Object.entries(VERSIONED)) {
    it(`stays in the version of ${whose} prefix`, async () => {
      const versioning = new URLPathVersioning({ allowedVersions: ['v1', 'v2'] });
      const client = clientFor(make(), { baseUrl, versioning });
      await expectServedAt(client, '/api/v1', 'v1');
      await expectServedAt(client, '/api/v2', 'v2');
      await client.get('/api/v3/notes/').expect(404);
    });
  }

  it('stays in the version of its namespace', async () => {
    const both = new Router().use(
      routes({ prefix: '/old', namespace: 'v1' }),
      routes({ prefix: '/new', namespace: 'v2' }),
    );
    const client = clientFor(both.routes(), { baseUrl, versioning: NamespaceVersioning });
    await expectServedAt(client, '/old', 'v1');
    await expectServedAt(client, '/new', 'v2');
  });
});
