import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import {
  AllowAny,
  BasePermission,
  ImproperlyConfigured,
  IsAdminUser,
  IsAuthenticated,
  IsAuthenticatedOrReadOnly,
  TokenAuthentication,
} from 'koa-rest-framework';
import { WhoView, as, clientWith, token } from '../../support/policies.js';

const guardedBy = (...permissions) => clientWith({ authenticators: [token], permissions });

class Refuses extends BasePermission {
  calls = 0;
  constructor(members = {}) {
    super();
    Object.assign(this, members);
  }
  async hasPermission() {
    this.calls++;
    await tick();
    return false;
  }
}

describe('the built-in permissions', () => {
  // The statuses for nobody, a user and a member of staff.
  for (const [Permission, safe, unsafe] of [
    [AllowAny, [200, 200, 200], [200, 200, 200]],
    [IsAuthenticated, [401, 200, 200], [401, 200, 200]],
    [IsAdminUser, [401, 403, 200], [401, 403, 200]],
    [IsAuthenticatedOrReadOnly, [200, 200, 200], [401, 200, 200]],
  ]) {
    it(`${Permission.name} answers ${safe} to safe methods and ${unsafe} to the rest`, async () => {
      const client = guardedBy(Permission);
      for (const method of ['get', 'head', 'options', 'post', 'put', 'patch', 'delete']) {
        const statuses = [];
        for (const name of [null, 'alice', 'root']) {
          statuses.push((await client[method]('/').set(as(name))).status);
        }
        expect(statuses, method).to.eql(/get|head|options/.test(method) ? safe : unsafe);
      }
    });
  }

  it('IsAdminUser takes nothing but true for isStaff', async () => {
    for (const isStaff of ['false', 1, {}]) {
      const authenticators = [new TokenAuthentication({ verify: () => ({ id: 1, isStaff }) })];
      await clientWith({ authenticators, permissions: [IsAdminUser] })
        .get('/')
        .set(as('x'))
        .expect(403);
    }
  });
});

describe("a permission's refusal", () => {
  it('is awaited, and keeps the handler from running', async () => {
    let runs = 0;
    class View extends WhoView {
      get = () => runs++;
    }
    const permission = new Refuses();
    const response = await clientWith({ permissions: [permission] }, View)
      .get('/')
      .expect(403);
    expect(response.body.code).to.equal('permission_denied');
    expect([runs, permission.calls]).to.eql([0, 1]);
  });

  it('follows from a check that returns nothing', async () => {
    await guardedBy(new Refuses({ hasPermission() {} }))
      .get('/')
      .set(as('bob'))
      .expect(403);
  });

  it('has its message and code', async () => {
    const client = guardedBy(new Refuses({ message: 'VIPs only.', code: 'vip' }));
    await client.get('/').set(as('bob')).expect(403, { detail: 'VIPs only.', code: 'vip' });
  });

  it('has an object message as its whole body', async () => {
    const message = { code: 10001, error: 'Upgrade.' };
    await guardedBy(new Refuses({ message })).get('/').set(as('bob')).expect(403, message);
  });

  it('asks an anonymous caller for credentials only where some could help', async () => {
    const permissions = [new Refuses({ message: 'No.' })];
    expect(
      (
        await guardedBy(...permissions)
          .get('/')
          .expect(401)
      ).body.code,
    ).to.equal('not_authenticated');
    expect((await clientWith({ permissions }).get('/').expect(403)).body.detail).to.equal('No.');
  });

  it('decides a list, whose later members are not asked', async () => {
    const list = [new Refuses({ message: 'First.' }), new Refuses({ message: 'Second.' })];
    const { body } = await guardedBy(AllowAny, ...list)
      .get('/')
      .set(as('bob'))
      .expect(403);
    expect([body.detail, list[1].calls]).to.eql(['First.', 0]);
  });

  it('is a 500, never an admission, if the check breaks', async () => {
    const broken = new Refuses({ hasPermission: () => Promise.reject(new Error('down')) });
    await guardedBy(broken).get('/').set(as('bob')).expect(500);
  });
});

describe('an object permission', () => {
  class IsOwner extends BasePermission {
    message = 'Owner only.';
    async hasObjectPermission(request, _view, book) {
      return book.owner === request.user?.id;
    }
  }
  class BookView extends WhoView {
    async get(request) {
      await this.checkObjectPermissions(request, { owner: 'alice' });
      return 'the book';
    }
    post = () => 'no object was checked';
  }
  const client = () =>
    clientWith(
      { authenticators: [token], permissions: [IsAuthenticatedOrReadOnly, IsOwner] },
      BookView,
    );

  it('admits the owner alone', async () => {
    await client().get('/').set(as('alice')).expect(200);
    await client()
      .get('/')
      .set(as('bob'))
      .expect(403, { detail: 'Owner only.', code: 'permission_denied' });
    await client().get('/').expect(401);
  });

  it('has no say where no object is checked', async () => {
    await client().post('/').set(as('bob')).expect(200);
  });
});

describe('a permission that would admit everybody by mistake', () => {
  const mounting = (Permission) => () => WhoView.asView({ permissions: [Permission] });

  for (const [written, meant] of [
    ['has_permission', 'hasPermission'],
    ['hasPermissions', 'hasPermission'],
    ['hasPermision', 'hasPermission'],
    ['has_object_permission', 'hasObjectPermission'],
  ]) {
    it(`is refused at start-up for the name ${written}`, () => {
      class Misspelt extends BasePermission {
        [written]() {}
      }
      expect(mounting(Misspelt)).to.throw(ImproperlyConfigured, `Name it "${meant}"`);
    });
  }

  it('is refused for a misspelt name of one check, although the other is right', () => {
    class Misspelt extends IsAuthenticated {
      hasObjectPermissions() {}
    }
    expect(mounting(Misspelt)).to.throw(ImproperlyConfigured, 'Name it "hasObjectPermission"');
  });

  it('is refused if it has no check, or a static one', () => {
    class Empty extends BasePermission {}
    class Static extends IsAuthenticated {
      static hasObjectPermission() {}
    }
    expect(mounting(Empty)).to.throw(ImproperlyConfigured, 'Empty checks nothing');
    expect(mounting(Static)).to.throw(ImproperlyConfigured, 'static');
  });
});
