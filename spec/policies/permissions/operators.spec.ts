import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import {
  APIView,
  AllowAny,
  BasePermission,
  ImproperlyConfigured,
  IsAdminUser,
  IsAuthenticated,
  and,
  not,
  or,
} from 'koa-rest-framework';
import { as, clientWith, token } from '../../support/policies.js';
import { check } from '../../support/property.js';

class IsOwner extends BasePermission {
  hasObjectPermission(request, _view, book) {
    return book.owner === request.user?.id;
  }
}

const permissionOf = (checks) => Object.assign(new (class extends BasePermission {})(), checks);

/** GET and PATCH are about a book of Alice's. POST is about no object. */
class BookView extends APIView {
  async get(request) {
    await this.checkObjectPermissions(request, { owner: 'alice' });
    return {};
  }
  patch = this.get;
  post = () => ({});
}

const guardedBy = (permission) =>
  clientWith({ authenticators: [token], permissions: [permission] }, BookView);

describe('and, or and not', () => {
  it('keep a stranger out of "admin or owner"', async () => {
    const client = guardedBy(or(IsAdminUser, IsOwner));
    await client.patch('/').set(as('bob')).expect(403);
    await client.patch('/').set(as('alice')).expect(200);
    await client.patch('/').set(as('root')).expect(200);
    await client.patch('/').expect(401);
  });

  it('negate a rule that is about objects alone', async () => {
    const client = guardedBy(not(IsOwner));
    await client.get('/').set(as('bob')).expect(200);
    await client.get('/').set(as('alice')).expect(403);
  });

  it('negate a rule that is about the view alone, at both levels', async () => {
    const client = guardedBy(not(IsAdminUser));
    await client.get('/').set(as('bob')).expect(200);
    await client.post('/').set(as('root')).expect(403);
  });

  const no = permissionOf({ hasPermission: () => tick(false) });
  const yes = permissionOf({ hasPermission: () => tick(true) });
  for (const [title, permission] of Object.entries({
    'and(yes, no)': and(yes, no),
    'or(no, no)': or(no, no),
    'not(yes)': not(yes),
    'not(not(no))': not(not(no)),
  })) {
    it(`await their operands, and refuse ${title}`, async () => {
      await guardedBy(permission).post('/').set(as('bob')).expect(403);
    });
  }

  it('ask no further once the answer is known', async () => {
    const never = permissionOf({ hasPermission: () => expect.fail() });
    await guardedBy(or(yes, never)).get('/').set(as('bob')).expect(200);
    await guardedBy(and(no, never)).get('/').set(as('bob')).expect(403);
  });

  it('run a query that a check returns once, however often its answer is needed', async () => {
    let runs = 0;
    const query = permissionOf({ hasPermission: () => ({ then: (done) => done(++runs > 0) }) });
    await guardedBy(and(query, or(query, IsOwner)))
      .get('/')
      .set(as('bob'))
      .expect(200);
    expect(runs).to.equal(1);
  });

  it('do not take a check that breaks for a refusal to negate', async () => {
    const broken = permissionOf({ hasPermission: () => Promise.reject(new Error('down')) });
    await guardedBy(not(broken)).get('/').set(as('bob')).expect(500);
  });

  it('can be extended with a message', async () => {
    class AdminOrOwner extends or(IsAdminUser, IsOwner) {
      message = 'Not yours.';
    }
    const response = await guardedBy(AdminOrOwner).get('/').set(as('bob')).expect(403);
    expect(response.body.detail).to.equal('Not yours.');
  });

  it('negate an extended combination by the check that it overrides', async () => {
    class IsBanned extends and(IsAuthenticated, IsAdminUser) {
      hasPermission(request, view) {
        return request.user?.id === 'bob' || super.hasPermission(request, view);
      }
    }
    const client = guardedBy(not(IsBanned));
    for (const method of ['post', 'get']) {
      await client[method]('/').set(as('bob')).expect(403);
      await client[method]('/').set(as('root')).expect(403);
      await client[method]('/').set(as('alice')).expect(200);
    }
  });

  it('admit the negation of a combination that its own check has narrowed', async () => {
    class Narrowed extends or(IsAuthenticated, IsOwner) {
      hasPermission = (request) => request.user.id === 'alice';
    }
    await guardedBy(not(Narrowed)).get('/').set(as('bob')).expect(200);
    await guardedBy(not(Narrowed)).get('/').set(as('alice')).expect(403);
  });

  for (const hook of ['hasPermission', 'hasObjectPermission']) {
    it(`do not take an empty list of rows from ${hook} for a yes`, async () => {
      const client = guardedBy(or(no, permissionOf({ [hook]: async () => [] })));
      await client.get('/').set(as('bob')).expect(500);
      expect(client.errors[0]).to.be.instanceOf(ImproperlyConfigured);
    });
  }

  it('wait for the object where an extended combination adds a check of it', async () => {
    class Owns extends and(IsAuthenticated) {
      hasObjectPermission = IsOwner.prototype.hasObjectPermission;
    }
    await guardedBy(not(Owns)).get('/').set(as('bob')).expect(200);
    await guardedBy(not(Owns)).get('/').set(as('alice')).expect(403);
  });

  it('refuse the wrong operands at start-up', () => {
    for (const mistake of [
      () => and(),
      () => or(),
      () => not(AllowAny, AllowAny),
      () => or([AllowAny]),
      () => and(AllowAny, undefined),
      () => not(token),
    ]) {
      expect(mistake).to.throw(ImproperlyConfigured);
    }
  });
});

describe('a random tree of and, or and not', () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof({ maxDepth: 4 }, tie('leaf'), tie('not'), tie('list'), tie('list')),
    // Null stands for a level that the leaf has no check for.
    leaf: fc
      .record({
        view: fc.constantFrom(true, false, null),
        object: fc.constantFrom(true, false, null),
        isAsync: fc.boolean(),
      })
      .filter(({ view, object }) => view !== null || object !== null),
    not: fc.record({ operator: fc.constant('not'), operands: fc.tuple(tie('tree')) }),
    list: fc.record({
      operator: fc.constantFrom('and', 'or'),
      operands: fc.array(tie('tree'), { minLength: 1, maxLength: 3 }),
    }),
  }));

  function build(node, asked) {
    if (node.operator) {
      return { and, or, not }[node.operator](...node.operands.map((each) => build(each, asked)));
    }
    const answering = (answer) =>
      function hook() {
        asked.push(hook);
        return node.isAsync ? tick(answer) : answer;
      };
    return permissionOf({
      ...(node.view !== null && { hasPermission: answering(node.view) }),
      ...(node.object !== null && { hasObjectPermission: answering(node.object) }),
    });
  }

  /** Three-valued logic: 1 is met, 0 is not, and a half depends on an object yet to be seen. */
  function truth(node, hasObject) {
    const values = node.operands?.map((each) => truth(each, hasObject));
    if (node.operator === 'not') return 1 - values[0];
    if (node.operator) return node.operator === 'and' ? Math.min(...values) : Math.max(...values);
    if (node.view === false) return 0;
    if (node.object === null) return 1;
    return hasObject ? Number(node.object) : 0.5;
  }

  it('decides as plain logic does, and asks no check twice', async () => {
    await check(
      fc.asyncProperty(tree, async (root) => {
        const asked = [];
        const client = clientWith({ permissions: [build(root, asked)] }, BookView);

        await client.get('/').expect(truth(root, true) === 1 ? 200 : 403);
        expect(new Set(asked).size).to.equal(asked.length);
        await client.post('/').expect(truth(root, false) > 0 ? 200 : 403);
      }),
      150,
    );
  });
});
