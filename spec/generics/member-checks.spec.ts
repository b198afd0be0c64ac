import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import {
  ImproperlyConfigured,
  IsAdminUser,
  ListAPIView,
  MemorySource,
  ModelViewSet,
  PageNumberPagination,
  SearchFilter,
  ViewSet,
} from 'koa-rest-framework';
import { IsOwner, NOTES, Note, overNotes, routed } from './notes.js';
import { appClient } from '../support/app.js';
import { as } from '../support/policies.js';
import { viewSetRoutes } from '../support/routes.js';

const refuses = (View, advice) =>
  expect(() => ('list' in View.prototype ? routed(View) : View.asView())).to.throw(
    ImproperlyConfigured,
    advice,
  );

for (const Base of [ListAPIView, ModelViewSet]) {
  describe(`a ${Base.name} at start-up`, () => {
    const FIELDS = [
      ['serializer_class', Note, 'static serializer'],
      ['serializerClass', Note, 'static serializer'],
      ['queryset', new MemorySource(), 'static source'],
      ['permission_classes', [IsAdminUser], 'static permissions'],
      ['pagination_class', PageNumberPagination, 'static pagination'],
      ['filter_backends', [SearchFilter], 'static filters'],
      ['filterset_fields', ['owner'], 'static filterFields'],
      ['filtersetClass', class {}, 'static filterFields'],
      ['search_fields', ['text'], 'static searchFields'],
      ['ordering_fields', ['text'], 'static orderingFields'],
      ['lookup_field', 'text', 'static lookupField'],
      ['lookup_url_kwarg', 'key', 'static lookupParam'],
      ['http_method_names', ['get'], 'only the actions'],
      ['scope', { owner: 'alice' }, 'getScope'],
    ];
    for (const [name, value, advice] of FIELDS) {
      it(`refuses the field ${name}, static or not`, () => {
        refuses(Object.assign(overNotes(Base), { [name]: value }), advice);
        refuses(
          class extends overNotes(Base) {
            [name] = value;
          },
          advice,
        );
      });
    }

    const METHODS = {
      get_queryset: 'getScope',
      getQueryset: 'getScope',
      getQuerySet: 'getScope',
      filter_queryset: 'getScope',
      get_scope: 'getScope',
      getscope: 'getScope',
      getScopes: 'getScope',
      scope: 'getScope',
      get_object: 'getObject',
      get_serializer_class: 'getSerializer',
      getSerializerClass: 'getSerializer',
      perform_create: 'performCreate',
      perform_update: 'performUpdate',
      perform_destroy: 'performDestroy',
      performDelete: 'performDestroy',
      checkCreatePermission: 'checkCreatePermissions',
    };
    for (const [name, advice] of Object.entries(METHODS)) {
      it(`refuses the method ${name}`, () => {
        refuses(
          class extends overNotes(Base) {
            [name]() {}
          },
          `"${advice}"`,
        );
      });
    }

    for (const hook of ['getScope', 'getObject', 'checkCreatePermissions', 'performCreate']) {
      it(`refuses a static ${hook}`, () => {
        refuses(Object.assign(overNotes(Base), { [hook]() {} }), 'Remove the word "static"');
      });
    }

    it('refuses a source that is missing, or is none', () => {
      refuses(class extends Base {}, 'static source');
      refuses(Object.assign(overNotes(Base), { source: [] }), 'a data source');
    });
  });
}

describe('a viewset at start-up', () => {
  for (const [name, advice] of [
    ['get_object', 'getObject'],
    ['partial_update', 'partialUpdate'],
  ]) {
    it(`refuses ${name} on a plain ViewSet`, () => {
      refuses(
        class extends ViewSet {
          list() {}
          [name]() {}
        },
        advice,
      );
    });
  }

  it('accepts members of its own that only resemble ours', async () => {
    class Notes extends overNotes(ModelViewSet) {
      static scopes = ['notes:read'];
      static allowedActions = { bob: ['list'] };
      getScore() {}
      _scope() {}
      get tenant() {
        return this.request.user.tenant;
      }
    }
    await routed(Notes).get('/notes/').expect(200);
  });
});

describe("a view's own members", () => {
  it('replace nothing that the types hide, whatever plain names they have', async () => {
    const client = routed(
      class extends overNotes(ModelViewSet) {
        static permissions = [IsOwner];
        isAboutObject = false;
        lookup = () => 'mine';
        paginator = 'mine';
        checkedObject = () => NOTES[0];
        parseBody = () => ({});
      },
    );

    await client.get('/notes/').expect(200);
    await client.get('/notes/2/').expect(401);
    await client.post('/notes/').send({ text: 'tea' }).expect(201);
  });
});

describe('valid code that only resembles a mistake', () => {
  it('is accepted in static fields', async () => {
    class Notes extends overNotes(ModelViewSet) {
      static transactions = { deposit: { limit: 5 } };
      static options = { cache: { ttl: 5 } };
      static SCHEMA = {};
      static strict = true;
      static baseUrl = 'https://upstream.example.com';
      list() {
        return [Notes.baseUrl];
      }
    }
    await routed(Notes).get('/notes/').expect(200);
  });

  it('is accepted in the state and the helpers of an instance', async () => {
    class Notes extends overNotes(ModelViewSet) {
      metadata = { seen: 0 };
      description() {}
      getScopes() {}
      list() {
        return [this.description(), this.getScopes()];
      }
    }
    await routed(Notes).get('/notes/').expect(200);
  });

  for (const name of ['scopes', 'metadata', 'permissions', 'schema', 'getPermission']) {
    it(`is accepted as an action named ${name}, which stays guarded`, async () => {
      class Notes extends overNotes(ModelViewSet) {
        static permissions = [IsAdminUser];
        static actions = { [name]: { detail: false, path: 'extra' } };
        [name]() {
          return name;
        }
      }
      await routed(Notes).get('/notes/extra/').set(as('root')).expect(200, `"${name}"`);
      await routed(Notes).get('/notes/extra/').set(as('bob')).expect(403);
    });
  }

  it("does not switch the checks off with a static of the same name as one's own", () => {
    class Notes extends overNotes(ModelViewSet) {
      static checkOptions() {}
      get_queryset() {}
    }
    expect(() => routed(Notes)).to.throw(ImproperlyConfigured, 'getScope');
  });
});

describe("a viewset's field initializers", () => {
  it('run once at start-up, however many routes and actions it has', () => {
    let runs = 0;
    routed(
      class extends overNotes(ModelViewSet) {
        static actions = { ping: { detail: true }, destroy: { permissions: [IsAdminUser] } };
        run = ++runs;
        ping() {}
      },
    );

    expect(runs).to.equal(1);
  });

  it('may need a request, and the fields are then checked at the first', async () => {
    const tenant = new AsyncLocalStorage();
    class Notes extends overNotes(ModelViewSet) {
      tenant = tenant.getStore().name;
    }
    class Open extends Notes {
      permissions = [IsAdminUser];
    }
    const enter = (_ctx, next) => tenant.run({ name: 'a' }, next);
    const client = appClient(enter, viewSetRoutes('notes', Notes), viewSetRoutes('open', Open));

    await client.get('/notes/').expect(200);
    await client.get('/open/').expect(500);
    await client.get('/open/').expect(500);

    expect(client.errors[0].message).to.include('static permissions');
  });
});

describe('a method that must be synchronous', () => {
  for (const name of ['getPermissions', 'getSerializer', 'getSource']) {
    it(`is refused at start-up if ${name} is async`, () => {
      class Notes extends overNotes(ModelViewSet) {
        async [name]() {}
      }
      refuses(Notes, `${name} must not be async`);
    });
  }
});
