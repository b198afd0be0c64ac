import { expect } from 'chai';
import {
  BasePermission,
  DefaultRouter,
  ImproperlyConfigured,
  IsAdminUser,
  IsAuthenticated,
  MemorySource,
  ModelViewSet,
  ViewSet,
  hyperlink,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { as } from '../../support/policies.js';
import { IsOwner, clientFor, idsIn, overNotes } from '../notes.js';

/** Notes have pages, and pages have lines. Alice owns note 1, page 10 and line 100; Bob 2, 20, 200. */
function family() {
  const shown = (shape, readOnly) =>
    serializer(z.object({ id: z.int(), text: z.string(), ...shape }), { readOnly });
  class PageViewSet extends ModelViewSet {
    static source = new MemorySource([
      { id: 10, noteId: 1, text: 'a' },
      { id: 20, noteId: 2, text: 'b' },
    ]);
    static serializer = shown({ noteId: z.int().optional() }, ['id']);
  }
  class LineViewSet extends ModelViewSet {
    static source = new MemorySource([
      { id: 100, pageId: 10, text: 'a' },
      { id: 200, pageId: 20, text: 'b' },
    ]);
    static serializer = shown({ pageId: z.int() }, ['id', 'pageId']);
  }
  return { Notes: overNotes(ModelViewSet), Pages: PageViewSet, Lines: LineViewSet };
}

function serve({ Notes, Pages, Lines }) {
  const router = new DefaultRouter();
  router
    .register('notes', Notes)
    .register('pages', Pages, { parentField: 'noteId' })
    .register('lines', Lines, { parentField: 'pageId' });
  return clientFor(router.routes(), { baseUrl: 'https://api.test' });
}

const UNDER_NOTE_1 = ['/notes/1/pages', '/notes/1/pages/10/lines'].flatMap((list, depth) => [
  ...['get', 'head', 'post'].map((method) => [method, `${list}/`]),
  ['get', `${list}.json`],
  ...['get', 'put', 'patch', 'delete'].map((method) => [method, `${list}/${depth ? 100 : 10}/`]),
]);

async function expectAllUnderNote1(client, name, status) {
  for (const [method, path] of UNDER_NOTE_1) {
    const response = await client[method](path).set(as(name));
    expect(response.status, `${method} ${path}`).to.equal(status);
  }
}

describe('nested viewsets', () => {
  it("list only their parent's children", async () => {
    const client = serve(family());
    expect(idsIn(await client.get('/notes/2/pages/'))).to.deep.equal([20]);
    expect(idsIn(await client.get('/notes/2/pages/20/lines'))).to.deep.equal([200]);
    await client.get('/notes/3/pages/').expect(200, []);
  });

  it('miss a row under any parent or grandparent but its own', async () => {
    const client = serve(family());
    const paths = [
      '9/pages',
      'x/pages',
      '1/pages/20',
      '1/pages/20/lines',
      '1/pages/20/lines/200',
      '1/pages/10/lines/200',
    ];
    for (const path of paths) await client.get(`/notes/${path}/`).expect(404);
    await client.delete('/notes/1/pages/20/lines/200/').expect(404);
    await client.post('/notes/1/pages/20/lines/').send({ text: 'x' }).expect(404);
  });

  it('create under the parent that the path names', async () => {
    const client = serve(family());
    await client
      .post('/notes/3/pages/')
      .send({ text: 'x' })
      .expect(201, { id: 21, text: 'x', noteId: 3 });
    const line = client.post('/notes/3/pages/21/lines/').send({ text: 'x', pageId: 20 });
    await line.expect(201, { id: 201, text: 'x', pageId: 21 });
  });

  it('keep the parent if validation gives undefined for its field', async () => {
    const classes = family();
    classes.Pages.serializer = serializer(
      z.object({
        noteId: z
          .int()
          .nullable()
          .transform((id) => id ?? undefined),
      }),
      { jsonSchema: { type: 'object', properties: { noteId: { type: ['integer', 'null'] } } } },
    );
    await serve(classes).post('/notes/3/pages/').send({ noteId: null }).expect(201, { noteId: 3 });
  });

  it('refuse to create a row under another parent, or to move one there', async () => {
    const client = serve(family());
    await client.post('/notes/1/pages/').send({ text: 'x', noteId: 2 }).expect(403);
    await client.patch('/notes/1/pages/10/').send({ noteId: 2 }).expect(403);
  });

  const GUARDS = {
    scope: [
      404,
      'alice',
      ({ prototype }) => (prototype.getScope = ({ user }) => ({ owner: user.id })),
    ],
    'object permissions': [403, 'alice', (Notes) => (Notes.permissions = [IsOwner])],
    permissions: [403, 'root', (Notes) => (Notes.permissions = [IsAdminUser])],
    'permissions for retrieve': [
      403,
      'root',
      (Notes) => (Notes.actions = { retrieve: { permissions: [IsAdminUser] } }),
    ],
  };
  for (const [guard, [status, admitted, install]] of Object.entries(GUARDS)) {
    it(`are behind the ${guard} of every ancestor`, async () => {
      const classes = family();
      install(classes.Notes);
      await expectAllUnderNote1(serve(classes), 'bob', status);
      await serve(classes).get('/notes/1/pages/10/lines/100/').set(as(admitted)).expect(200);
    });
  }

  it("ask for credentials on the parent's behalf", async () => {
    const classes = family();
    classes.Notes.permissions = [IsAuthenticated];
    await serve(classes).get('/notes/1/pages/').expect(401).expect('WWW-Authenticate', /Token/);
  });

  it('stay behind the parent with their own getObject, or in an action that loads nothing', async () => {
    const classes = family();
    classes.Notes.permissions = [IsOwner];
    class Pages extends classes.Pages {
      static actions = {
        count: { detail: false, methods: ['get', 'options'] },
        ping: { detail: true, checkObject: false },
      };
      async getObject() {
        return (await Pages.source.find({ where: { id: this.request.params.id } }))[0];
      }
      count() {}
      ping() {}
    }
    const client = serve({ ...classes, Pages });
    for (const path of ['10', '99', '10/lines', 'count', '10/ping']) {
      await client.get(`/notes/1/pages/${path}/`).set(as('bob')).expect(403);
    }
    await client.options('/notes/1/pages/count/').set(as('bob')).expect(403);
    await client.get('/notes/2/pages/10/').set(as('bob')).expect(404);
  });

  it('put the question to the parent as a GET of its row, with no query', async () => {
    const seen = [];
    class Watch extends BasePermission {
      hasPermission(request, view) {
        return (
          seen.push([request.method, view.action, request.params.id, { ...request.queryParams }]) >
          0
        );
      }
    }
    const classes = family();
    Object.assign(classes.Notes, { permissions: [Watch], searchFields: ['text'] });
    await serve(classes).patch('/notes/1/pages/10/?search=zzz').send({ text: 'x' }).expect(200);
    expect(seen).to.deep.equal([['GET', 'retrieve', '1', {}]]);
  });

  it('can keep writes to the owner of the parent, by getParent', async () => {
    class OwnsParent extends BasePermission {
      async hasPermission(request, view) {
        return (await view.getParent()).owner === request.user.id;
      }
    }
    const classes = family();
    classes.Pages.actions = { create: { permissions: [OwnsParent] } };
    const post = (name) => serve(classes).post('/notes/1/pages/').set(as(name)).send({ text: 'x' });
    await post('bob').expect(403);
    await post('alice').expect(201);
  });

  it('find the parent by its lookupField, store its key, and link through the path', async () => {
    const classes = family();
    classes.Notes.lookupField = 'text';
    classes.Pages.serializer = serializer(z.object({ noteId: z.int() }), {
      readOnly: ['noteId'],
      computed: { url: hyperlink('page-detail') },
    });
    const url = 'https://api.test/notes/eggs/pages/21/';
    await serve(classes).post('/notes/eggs/pages/').expect(201, { noteId: 2, url });
  });

  it('refuse at start-up a parentField that is missing or taken, and a child with no source', () => {
    const { Notes, Pages } = family();
    const nest = (Child, options) => () =>
      new DefaultRouter().register('notes', Notes).register('pages', Child, options);
    class Plain extends ViewSet {
      list() {}
    }
    expect(nest(Pages, {})).to.throw(ImproperlyConfigured, 'parentField');
    expect(nest(Pages, { parentField: 'id' })).to.throw(ImproperlyConfigured, 'parentField');
    expect(nest(Plain, { parentField: 'noteId' })).to.throw(ImproperlyConfigured, 'a source');
  });
});
