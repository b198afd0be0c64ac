import { expect } from 'chai';
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import mount from 'koa-mount';
import * as R from 'koa-rest-framework';
import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { IsOwner, overNotes } from '../generics/notes.js';
import { apiClient, apiOf, appClient, appOf, clientOf } from '../support/app.js';
import { useSqlite } from '../support/databases.js';
import { as, token } from '../support/policies.js';
import { routesOf, viewSetRoutes } from '../support/routes.js';
import { viewOf } from '../support/views.js';

const SETTINGS = { authenticators: [token], permissions: [R.IsAuthenticated] };
const STRICT = { ...SETTINGS, strict: true };
const Plain = viewOf(() => 'secret');
const scoped = (Base) =>
  class Notes extends overNotes(Base) {
    getScope() {
      return {};
    }
  };
const Notes = scoped(R.ModelViewSet);
const notes = (ViewSet) => viewSetRoutes('notes', ViewSet, { basename: 'note' });
const view = (View, overrides = {}) => routesOf({ '/notes': View.asView(overrides) });
const withStatics = (Base, statics) => Object.assign(class Notes extends Base {}, statics);
const withMethod = (Base, name, method = () => {}) => {
  class Notes extends Base {}
  Notes.prototype[name] = method;
  return Notes;
};
function nested(Child, options = {}, Parent = Notes) {
  const router = new R.SimpleRouter();
  router
    .register('notes', Parent, { basename: 'note' })
    .register('tags', Child, { basename: 'tag', parentField: 'noteId', ...options });
  return router;
}
const tags = (Base) =>
  withStatics(overNotes(Base), {
    source: new R.MemorySource([], { fields: { noteId: 'integer' } }),
  });
const hiding = R.serializer(z.object({ id: z.int(), text: z.string() }), { writeOnly: ['text'] });
const relating = (owner) => R.serializer(z.object({ owner: z.int() }), { related: { owner } });

describe('strict', () => {
  const database = useSqlite();
  const people = sqliteTable('people', { id: integer().primaryKey() });
  const table = sqliteTable('notes', {
    id: integer().primaryKey(),
    text: text(),
    ownerId: integer().references(() => people.id),
  });
  const overTable = (options) =>
    withStatics(Notes, {
      source: new DrizzleSource(database.db, table),
      serializer: modelSerializer(table, { fields: ['id', 'text', 'ownerId'], ...options }),
    });

  /** What is known with no request: the routes, and the fix that the error names. */
  const AT_START_UP = {
    'no permissions': [() => view(Plain, { permissions: [] }), '[AllowAny]'],
    'a list that only object permissions guard': [
      () => view(scoped(R.ListAPIView), { permissions: [IsOwner] }),
      'Notes.get is guarded by object permissions alone',
    ],
    'a create that only a combination with them guards': [
      () =>
        notes(
          withStatics(Notes, {
            actions: { create: { permissions: [R.or(R.IsAdminUser, IsOwner)] } },
          }),
        ),
      'Notes.create is guarded by object permissions alone',
    ],
    'no scope': [() => notes(overNotes(R.ModelViewSet)), 'Give it a getScope()'],
    'a child that is also registered alone': [
      () => {
        const Tags = tags(R.ReadOnlyModelViewSet);
        const router = nested(Tags);
        router.register('tags', Tags, { basename: 'all-tags' });
        return router.routes();
      },
      'only under its parent',
    ],
    'a child that writes with read access to its parent': [
      () => nested(tags(R.ModelViewSet)).routes(),
      "parentAccess: 'write'",
    ],
    'a writable foreign key': [() => notes(overTable({})), 'foreign key "ownerId"'],
    "a foreign key in an action's input": [
      () => {
        const { serializer: input } = overTable({});
        const actions = { move: { detail: true, methods: ['post'], input } };
        class Moving extends withStatics(Notes, { actions }) {
          move() {}
        }
        return notes(Moving);
      },
      'Moving.move lets a client write the foreign key "ownerId"',
    ],
    "a static field of the class's own that is named as an option": [
      () => notes(withStatics(Notes, { partialPut: 'yes' })),
      'partialPut has the name of an option',
    ],
    'writes to a database that is not transactional': [
      () => notes(overTable({ readOnly: ['ownerId'] })),
      'transactional(drizzle(',
    ],
    'a relation with no scope': [
      () => notes(withStatics(Notes, { serializer: relating(Notes.source) })),
      'foreign key "owner"',
    ],
    'a nested relation with no scope': [
      () =>
        notes(
          withStatics(Notes, {
            serializer: R.serializer(z.object({}), { nested: { lines: [relating(Notes.source)] } }),
          }),
        ),
      'foreign key "lines.owner"',
    ],
    ...Object.fromEntries(
      Object.entries({
        searchFields: '^text',
        filterFields: 'text',
        orderingFields: 'text',
        ordering: '-text',
      }).map(([option, name]) => [
        `a write-only field in ${option}`,
        [
          () => notes(withStatics(Notes, { serializer: hiding, [option]: [name] })),
          `${option} names the write-only field "text"`,
        ],
      ]),
    ),
    ...Object.fromEntries(
      Object.entries({
        getScoep: '"getScope"',
        preformCreate: '"performCreate"',
        getSerialiser: '"getSerializer"',
        finaliseResponse: '"finalizeResponse"',
        destory: '"destroy"',
        checkUpdatePermissions: '"checkObjectPermissions"',
        hasObjectPermission: 'BasePermission',
        beforeCreate: '"performCreate"',
        delete: '"destroy"',
      }).map(([name, fix]) => [
        `${name} on a viewset`,
        [() => notes(withMethod(Notes, name)), fix],
      ]),
    ),
    'destroy on a concrete view': [
      () => view(withMethod(scoped(R.DestroyAPIView), 'destroy')),
      'destroy is never called',
    ],
    'getScope on a plain view': [
      () => view(withMethod(Plain, 'getScope')),
      'Extend a generic view',
    ],
    'an initial without super': [
      () =>
        view(
          class extends Plain {
            initial(request) {
              request.ctx.set('X-Seen', '1');
            }
          },
        ),
      'super.initial(request)',
    ],
    'a checkPermissions without super': [
      () =>
        view(
          class extends Plain {
            checkPermissions(request) {
              request.ctx.set('X-Seen', '1');
            }
          },
        ),
      'super.checkPermissions(request)',
    ],
    'an update that PATCH bypasses': [
      () => notes(withMethod(Notes, 'update')),
      'Override partialUpdate too',
    ],
    'a put that PATCH bypasses': [
      () => view(withMethod(scoped(R.UpdateAPIView), 'put')),
      'Override patch too',
    ],
  };
  for (const [mistake, [routes, fix]] of Object.entries(AT_START_UP)) {
    it(`refuses every request of an app that has ${mistake}, as an audit foretells`, async () => {
      const health = routesOf({ '/health': Plain.asView({ permissions: [R.AllowAny] }) });
      const client = apiClient(STRICT, health, routes());
      const lax = apiOf(SETTINGS, health, routes());

      await client.get('/health').expect(500);
      await clientOf(lax).get('/health').expect(200);

      expect(client.errors[0]).to.be.instanceOf(R.ImproperlyConfigured);
      expect(client.errors[0].message).to.include(fix);
      expect(() => R.auditApp(lax).assertValid()).to.throw(R.ImproperlyConfigured, fix);
    });
  }

  const answering = (answer) =>
    class Vague extends R.BasePermission {
      hasPermission = async () => answer;
    };
  const hidingAction = withStatics(
    withMethod(Notes, 'getPermissions', () => [R.IsAuthenticated]),
    { actions: { list: { permissions: [R.IsAdminUser] } } },
  );
  const choosing = (serializer, statics) =>
    withStatics(
      withMethod(Notes, 'getSerializer', () => serializer),
      statics,
    );
  /** What shows only at a request. The last member says whether an audit can tell too. */
  const AT_A_REQUEST = {
    'a permission that answers with a user': [
      view(Plain, { permissions: [answering({ id: 1 })] }),
      'Return a boolean',
    ],
    'an operand that answers with nothing': [
      view(Plain, { permissions: [R.not(answering())] }),
      'Vague returned undefined',
    ],
    'a getPermissions that returns none': [
      view(withMethod(Plain, 'getPermissions', () => [])),
      '[AllowAny]',
      true,
    ],
    "a getPermissions that hides an action's": [
      notes(hidingAction),
      'super.getPermissions()',
      true,
    ],
    'a plain view that never checks an object': [
      view(Plain, { permissions: [IsOwner] }),
      'checks no object',
    ],
    'null in a scope': [
      notes(withMethod(Notes, 'getScope', () => ({ $or: [{ owner: null }] }))),
      'owner__isnull: true',
    ],
    'an initial that returns early': [view(withMethod(Plain, 'initial')), 'super.initial(request)'],
    'a chosen serializer that hides a searched field': [
      notes(choosing(hiding, { searchFields: ['text'] })),
      'write-only',
      true,
    ],
  };
  for (const [mistake, [routes, fix, isAudited]] of Object.entries(AT_A_REQUEST)) {
    it(`refuses ${mistake}`, async () => {
      const client = apiClient(STRICT, routes);
      const lax = apiOf(SETTINGS, routes);

      await client.get('/notes').set(as('alice')).expect(500);
      await clientOf(lax).get('/notes').set(as('alice')).expect(200);

      expect(client.errors[0]).to.be.instanceOf(R.ImproperlyConfigured);
      expect(client.errors[0].message).to.include(fix);
      if (isAudited) expect(R.auditApp(lax).findings.join()).to.include(fix);
    });
  }

  it('refuses a foreign key of a chosen serializer before anything is written', async () => {
    const Chosen = choosing(relating(Notes.source), { source: new R.MemorySource() });
    const client = apiClient(STRICT, notes(Chosen));

    await client.post('/notes/').set(as('alice')).send({ owner: 1 }).expect(500);

    expect(client.errors[0].message).to.include('foreign key "owner"');
    expect(await Chosen.source.count()).to.equal(0);
  });

  it('holds within a mounted app, whose views the outer one cannot list', async () => {
    const client = appClient(mount('/api', apiOf({ strict: true }, view(Plain))));

    await client.get('/api/notes').expect(500);

    expect(client.errors[0].message).to.include('states no permissions');
  });

  it('accepts an app that states everything, and methods that only resemble hooks', async () => {
    class Stated extends Notes {
      static permissions = [R.IsAuthenticated, IsOwner];
      static serializer = relating({ source: Notes.source, scope: () => ({}) });
      static actions = { destroy: { permissions: [R.IsAdminUser] }, delete: { detail: true } };
      async initial(request) {
        await super.initial(request);
        this.checkPlanPermissions(this.getScore());
      }
      getPermissions() {
        return [R.and(R.IsAuthenticated, ...super.getPermissions())];
      }
      checkPlanPermissions() {}
      getScore() {}
      _getScopes() {}
      delete() {}
      canEdit() {}
      update() {
        throw new R.MethodNotAllowed();
      }
    }
    const app = apiOf(
      STRICT,
      nested(tags(R.ModelViewSet), { parentAccess: 'read' }, Stated).routes(),
      routesOf({ '/login': R.LoginView.asView({ verify: () => null }) }),
    );

    expect(R.auditApp(app).findings).to.eql([]);
    await clientOf(app).get('/notes/').set(as('alice')).expect(200);
    await clientOf(app).get('/notes/1/tags/').set(as('alice')).expect(200);
    await clientOf(app).options('/notes/1/').set(as('alice')).expect(200);
  });
});

describe("parentAccess: 'write'", () => {
  class OwnerWrites extends R.BasePermission {
    hasObjectPermission = (request, _view, note) =>
      R.isSafeMethod(request.method) || note.owner === request.user.id;
  }
  const PARENTS = {
    'its object permissions': { permissions: [OwnerWrites] },
    'the permissions of its update action': { actions: { update: { permissions: [IsOwner] } } },
  };
  it('holds to the permissions of an action that the parent has dropped', async () => {
    const own = { permissions: [IsOwner] };
    const serve = (declared, dropped) => {
      const Parent = withStatics(withStatics(Notes, { actions: declared }), { actions: dropped });
      return apiClient(
        SETTINGS,
        nested(tags(R.ModelViewSet), { parentAccess: 'write' }, Parent).routes(),
      );
    };
    const frozen = serve({ update: own }, { update: false, partialUpdate: false });
    const unlisted = serve({ retrieve: own }, { retrieve: false });

    await frozen.post('/notes/1/tags/').set(as('bob')).send({ text: 'b' }).expect(403);
    await frozen.post('/notes/1/tags/').set(as('alice')).send({ text: 'a' }).expect(201);
    await frozen.patch('/notes/1/').set(as('alice')).expect(405);
    await unlisted.get('/notes/1/tags/').set(as('bob')).expect(403);
    await unlisted.get('/notes/1/tags/').set(as('alice')).expect(200);
  });

  for (const [rule, statics] of Object.entries(PARENTS)) {
    it(`lets only a user write who may update the parent, by ${rule}`, async () => {
      const router = nested(
        tags(R.ModelViewSet),
        { parentAccess: 'write' },
        withStatics(Notes, statics),
      );
      const client = apiClient(SETTINGS, router.routes());

      await client.post('/notes/1/tags/').set(as('alice')).send({ text: 'a' }).expect(201);
      await client.post('/notes/1/tags/').set(as('bob')).send({ text: 'b' }).expect(403);
      await client.delete('/notes/1/tags/1/').set(as('bob')).expect(403);
      await client.get('/notes/1/tags/1/').set(as('bob')).expect(200);
    });
  }

  it('is refused with any other value', () => {
    expect(() => nested(tags(R.ModelViewSet), { parentAccess: 'update' })).to.throw(
      "'read' or 'write'",
    );
  });
});

describe('auditApp', () => {
  it('lists each route with what guards its methods', () => {
    const Guarded = withStatics(Notes, {
      actions: { destroy: { permissions: [R.or(R.IsAdminUser, R.not(IsOwner))], throttles: [] } },
    });
    const settings = {
      ...SETTINGS,
      throttles: [R.UserRateThrottle],
      throttleRates: { user: '1/s' },
    };
    const Choosing = withMethod(Plain, 'getPermissions', () => [R.AllowAny]);
    const app = apiOf(
      settings,
      nested(tags(R.ReadOnlyModelViewSet), {}, Guarded).routes(),
      Choosing.asView(),
    );

    const { routes } = R.auditApp(app);

    const usual = {
      view: 'Notes',
      authenticators: ['TokenAuthentication'],
      permissions: ['IsAuthenticated'],
      throttles: ['UserRateThrottle'],
      scope: ['getScope()'],
    };
    const reads = ['GET', 'HEAD', 'OPTIONS'];
    expect(routes).to.eql([
      { ...usual, path: '/notes/', methods: ['GET', 'HEAD', 'POST', 'OPTIONS'] },
      { ...usual, path: '/notes/:id/', methods: ['GET', 'HEAD', 'PUT', 'PATCH', 'OPTIONS'] },
      {
        ...usual,
        path: '/notes/:id/',
        methods: ['DELETE'],
        permissions: ['or(IsAdminUser, not(IsOwner))'],
        throttles: [],
      },
      { ...usual, path: '/notes/:noteId/tags/', methods: reads, scope: ['parent (noteId)'] },
      { ...usual, path: '/notes/:noteId/tags/:id/', methods: reads, scope: ['parent (noteId)'] },
      {
        ...usual,
        path: '*',
        methods: reads,
        permissions: ['AllowAny', 'getPermissions()'],
        scope: null,
      },
    ]);
  });

  const closed = R.restFramework(SETTINGS);
  const own = { permissions: [R.IsAuthenticated] };
  const APPS = {
    'settings that were never mounted': [
      [view(Plain, own)],
      '/notes: No restFramework() comes before',
    ],
    'settings that come too late': [[view(Plain, own), closed], 'comes after the view'],
    'a class on a router': [[closed, routesOf({ '/notes': Plain })], 'HandlerView.asView()'],
    'a throttle scope that nothing uses': [
      [closed, view(Plain, { throttleScope: 'a' })],
      'ScopedRateThrottle',
    ],
    'no views': [[closed], 'No view is mounted'],
  };
  for (const [mistake, [middleware, finding]] of Object.entries(APPS)) {
    it(`finds ${mistake}`, () => {
      const { findings } = R.auditApp(appOf(...middleware));

      expect(findings).to.have.length(1);
      expect(findings[0]).to.include(finding);
    });
  }

  it("takes the outer app's settings for one that is mounted in it", () => {
    const inner = appOf(view(Plain));
    const mountedIn = appOf(closed, mount('/api', inner));

    const { routes, findings } = R.auditApp(inner, { mountedIn });

    expect(findings).to.eql([]);
    expect(routes[0].permissions).to.eql(['IsAuthenticated']);
  });
});
