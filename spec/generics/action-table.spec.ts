import { expect } from 'chai';
import { ImproperlyConfigured, IsAdminUser, ModelViewSet } from 'koa-rest-framework';
import { overNotes, routed } from './notes.js';

const refuses = (ViewSet, advice) =>
  expect(() => routed(ViewSet)).to.throw(ImproperlyConfigured, advice);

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

  it('refuses asView() without handlers, or with one that is no action', () => {
    expect(() => withStatics({}).asView()).to.throw(ImproperlyConfigured, 'Register it');
    const handlers = { get: 'ping' };
    expect(() => withStatics({}).asView({ handlers })).to.throw(
      ImproperlyConfigured,
      'cannot bind',
    );
  });
});

describe('the error for a wrong key in actions', () => {
  const withActions = (actions) => () =>
    routed(
      Object.assign(
        class extends overNotes(ModelViewSet) {
          finish() {}
        },
        { actions },
      ),
    );

  it('names the action that an HTTP method stands for', () => {
    expect(withActions({ delete: {} })).to.throw(ImproperlyConfigured, 'Write "destroy"');
  });

  it("names the option of an action's route that was meant", () => {
    const finish = { detail: true, method: 'post' };

    expect(withActions({ finish })).to.throw(ImproperlyConfigured, /actions\.finish.*"methods"/);
  });
});
