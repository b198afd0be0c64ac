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
import { Note, overNotes, routed } from './notes.js';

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
  const staffOnly = { permissions: [IsAdminUser] };
  const withStatics = (statics) =>
    Object.assign(
      class extends overNotes(ModelViewSet) {
        ping() {}
      },
      statics,
    );

  const ACTIONS = {
    'options for an action that it lacks': [{ delete: staffOnly }, 'has no method'],
    partial_update: [{ partial_update: staffOnly }, 'Write "partialUpdate"'],
    permission_classes: [{ destroy: { permission_classes: [IsAdminUser] } }, '"permissions"'],
    'a misspelt option': [{ destroy: { permission: [IsAdminUser] } }, '"permissions"'],
    'an undefined option': [{ destroy: { permissions: undefined } }, 'is undefined'],
    'a list in place of options': [{ destroy: [IsAdminUser] }, 'must be an object'],
    'a route for a standard action': [{ destroy: { path: 'remove' } }, 'fixed route'],
    'an extra action without "detail"': [{ ping: {} }, '"detail"'],
    'an unknown method': [{ ping: { detail: true, methods: ['fetch'] } }, '"methods"'],
    'an empty path': [{ ping: { detail: true, path: '' } }, 'ping.path'],
    'a null checkObject': [{ ping: { detail: true, checkObject: null } }, 'true or false'],
    'an action named options': [{ options: { detail: true } }, 'another name'],
    'an action named as a hook': [{ getObject: { detail: true } }, 'another name'],
    'being undefined': [undefined, 'actions must be'],
  };
  for (const [mistake, [actions, advice]] of Object.entries(ACTIONS)) {
    it(`refuses in its actions: ${mistake}`, () => refuses(withStatics({ actions }), advice));
  }

  for (const name of ['action', 'Actions', 'actoins', 'extraActions']) {
    it(`refuses actions under the name ${name}`, () => {
      refuses(withStatics({ [name]: { destroy: staffOnly } }), 'static actions');
    });
  }

  it('refuses actions that are not static', () => {
    refuses(
      class extends overNotes(ModelViewSet) {
        actions = { destroy: staffOnly };
      },
      'static actions',
    );
  });

  it("refuses a class in between that would blank its parent's actions", () => {
    class Middle extends withStatics({ actions: { destroy: staffOnly } }) {
      static actions;
    }
    refuses(
      class extends Middle {
        static actions = {};
      },
      'Middle.actions',
    );
  });

  it('refuses two actions on one path and method', () => {
    class Notes extends withStatics({}) {
      static actions = { ping: { detail: true }, pong: { detail: true, path: 'ping' } };
      pong() {}
    }
    refuses(Notes, 'both ping and pong');
  });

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

  it('refuses asView() without handlers, or with one that is no action', () => {
    expect(() => withStatics({}).asView()).to.throw(ImproperlyConfigured, 'Register it');
    const handlers = { get: 'ping' };
    expect(() => withStatics({}).asView({ handlers })).to.throw(
      ImproperlyConfigured,
      'cannot bind',
    );
  });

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
