import { Readable } from 'node:stream';
import { setTimeout as sleep, setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import * as R from 'koa-rest-framework';
import { Note, overNotes, routed } from '../generics/notes.js';
import { apiClient } from '../support/app.js';
import { as, byToken } from '../support/policies.js';
import { check } from '../support/property.js';
import { routesOf, viewSetRoutes } from '../support/routes.js';
import { serve, viewOf } from '../support/views.js';
import { watchProcess } from '../support/process.js';

const slowToken = new R.TokenAuthentication({
  verify: async (key) => (await tick(), byToken(key)),
});

describe('a request with wrong credentials', () => {
  const crashes = watchProcess();
  const generic = [
    ...[R.GenericAPIView, R.ListAPIView, R.CreateAPIView, R.ListCreateAPIView, R.RetrieveAPIView],
    ...[R.UpdateAPIView, R.DestroyAPIView, R.RetrieveUpdateAPIView, R.RetrieveDestroyAPIView],
    ...[R.RetrieveUpdateDestroyAPIView, R.GenericViewSet, R.ReadOnlyModelViewSet, R.ModelViewSet],
  ];
  const CLASSES = [R.APIView, R.ViewSet, ...generic];
  const STEPS = [
    ...['dispatch', 'initial', 'performContentNegotiation', 'determineVersion'],
    ...['performAuthentication', 'checkPermissions', 'checkObjectPermissions', 'permissionDenied'],
    ...['checkThrottles', 'handleException', 'finalizeResponse', 'getObject', 'getParent'],
    ...['getScope', 'getQuery'],
  ];
  const fail = () => {
    throw new Error('The override failed.');
  };
  /** Each takes a function that calls `super`. */
  const OVERRIDES = {
    returns: (call) => call(),
    awaits: async (call) => await call(),
    drops: (call) => void call(),
    'drops in an async method': async (call) => void call(),
    'drops after a pause': async (call) => (await tick(), void call()),
    'drops, and pauses': async (call) => (call(), await sleep(2)),
    'drops a then': (call) => void call()?.then?.((value) => value),
    'drops a finally': (call) => void call()?.finally?.(() => {}),
    'drops a catch, and pauses': async (call) => (call()?.catch?.(() => {}), await sleep(2)),
    'drops a catch that rethrows': async (call) => void call()?.catch?.(fail),
    'drops a then with a handler': (call) =>
      void call()?.then?.(
        () => {},
        () => {},
      ),
    'drops a Promise.all': (call) =>
      void Promise.all([call()]).then(
        () => {},
        () => {},
      ),
    throws: () => fail(),
    'drops, and throws': (call) => (call(), fail()),
    'awaits, and throws': async (call) => (await call(), fail()),
  };

  /** A subclass for each override, the last of which may be an instance field. */
  function subclass(Base, overrides, isField) {
    return overrides.reduce((Parent, [step, style], at) => {
      if (!Parent.prototype[step]) return Parent;
      function method(...args) {
        return OVERRIDES[style](() => Parent.prototype[step].apply(this, args));
      }
      if (isField && at === overrides.length - 1) {
        return class extends Parent {
          [step] = method;
        };
      }
      class Child extends Parent {}
      Child.prototype[step] = method;
      return Child;
    }, Base);
  }

  async function attempt(Base, overrides, { isField = false, isSlow = true, user = 'nobody' }) {
    let isHandled = false;
    class Served extends (generic.includes(Base) ? overNotes(Base) : Base) {
      delete() {
        isHandled = true;
      }
      destroy() {
        isHandled = true;
      }
    }
    const View = subclass(Served, overrides, isField);
    const routes = Base.name.endsWith('Set')
      ? viewSetRoutes('notes', View, { basename: 'note' })
      : routesOf({ '/notes/:id': View.asView() });
    const verify = isSlow ? slowToken : new R.TokenAuthentication({ verify: byToken });
    const client = apiClient(
      { authenticators: [verify], permissions: [R.IsAuthenticated] },
      routes,
    );

    const { status } = await client.delete('/notes/1').set(as(user));
    await tick();
    return { status, isHandled };
  }

  const expectRefused = ({ status, isHandled }) => {
    expect(isHandled).to.equal(false);
    expect(status).to.be.at.least(400);
    expect(crashes).to.eql([]);
  };

  it('reaches no handler and ends no process, whatever the overrides do', async function () {
    this.timeout(120_000);
    const style = fc.constantFrom(...Object.keys(OVERRIDES));
    const step = fc.constantFrom(...STEPS);
    const overrides = fc.oneof(
      fc.array(fc.tuple(step, style), { minLength: 1, maxLength: 4 }),
      fc.tuple(step, style, style).map(([one, ...styles]) => styles.map((each) => [one, each])),
    );
    const how = fc.record({ isField: fc.boolean(), isSlow: fc.boolean() });
    await check(
      fc.asyncProperty(fc.constantFrom(...CLASSES), overrides, how, async (...inputs) =>
        expectRefused(await attempt(...inputs)),
      ),
      400,
    );
  });

  for (const Base of CLASSES) {
    it(`is refused by a ${Base.name} whose initial drops ours, which admits the right ones`, async () => {
      expectRefused(await attempt(Base, [['initial', 'drops in an async method']], {}));

      const awaiting = STEPS.map((step) => [step, 'awaits']);
      const admitted = await attempt(Base, awaiting, { user: 'alice' });
      expect(admitted).to.eql({ status: 204, isHandled: true });
    });
  }

  it('is admitted by an override that awaits the refusal, and catches it on purpose', async () => {
    class View extends viewOf(() => 'public') {
      async performAuthentication(request) {
        await super.performAuthentication(request).catch(() => {});
      }
    }

    await serve(View, { authenticators: [slowToken] })
      .client.get('/')
      .set(as('nobody'))
      .expect(200);
  });
});

describe('a policy that does not await its parent class', () => {
  const crashes = watchProcess();

  it('admits nobody, though a promise is truthy', async () => {
    class IsMember extends R.BasePermission {
      async hasPermission() {
        return false;
      }
    }
    class IsActiveMember extends IsMember {
      hasPermission(request, view) {
        return super.hasPermission(request, view) && !request.user?.isBanned;
      }
    }
    const Notes = overNotes(R.ModelViewSet);
    const client = routed(Notes, { permissions: [IsActiveMember] });

    await client.delete('/notes/1/').expect(500);

    expect(client.errors[0].message).to.include('Nothing waited for hasPermission()');
    expect(await Notes.source.count()).to.equal(3);
  });

  it('does not end the process at a wrong token', async () => {
    class Hasty extends R.TokenAuthentication {
      authenticate(request) {
        return super.authenticate(request).user ?? null;
      }
    }
    const authenticators = [new Hasty({ verify: async () => null })];

    await serve(
      viewOf(() => 'secret'),
      { authenticators },
    )
      .client.get('/')
      .set(as('nobody'))
      .expect(500);

    expect(crashes).to.eql([]);
  });
});

describe('a hook that nothing awaits', () => {
  const crashes = watchProcess();
  const DROPPED = {
    performCreate: (view) => view.performCreate({ id: 1, text: 'a duplicate' }),
    performCreateMany: (view) => view.performCreateMany([{ text: 'tea' }]),
    performUpdate: (view) => view.performUpdate({ id: 9 }, { text: 'gone' }),
    performDestroy: (view) => view.performDestroy({ id: 2 }),
    destroy: (view) => view.destroy(view.request),
    getObject: (view) => view.getObject(),
    getQuery: (view) => view.getQuery(),
    respondWithList: (view) => view.respondWithList(),
    validate: (view) => Note.validate({}, view.getSerializerContext()),
    'request.parse': (view) => view.request.parse(),
  };
  for (const [hook, call] of Object.entries(DROPPED)) {
    it(`is a 500 that names ${hook}`, async () => {
      const client = routed(
        class extends overNotes(R.ModelViewSet) {
          update() {
            call(this);
            return { isDone: true };
          }
        },
      );

      await client.put('/notes/1/').send({}).expect(500);
      await tick();

      expect(client.errors).to.have.length(1);
      expect(client.errors[0].message).to.include(`Nothing waited for ${hook}()`);
      expect(crashes).to.eql([]);
    });
  }

  it("is found when it is a parent class's override", async () => {
    class Audited extends overNotes(R.ModelViewSet) {
      async performDestroy() {
        await tick();
        throw new R.PermissionDenied();
      }
    }
    const client = routed(
      class extends Audited {
        async performDestroy(row) {
          super.performDestroy(row);
        }
      },
    );

    await client.delete('/notes/1/').expect(500);

    expect(client.errors[0].cause).to.be.instanceOf(R.PermissionDenied);
    expect(crashes).to.eql([]);
  });

  it('fails the request if it is a write whose error is only logged', async () => {
    const client = routed(
      class extends overNotes(R.ModelViewSet) {
        destroy() {
          this.performDestroy({ id: 9 }).catch(() => {});
        }
      },
    );

    await client.delete('/notes/1/').expect(404);
  });

  it('refuses if it is a check in an async callback that nothing awaits either', async () => {
    class IsNobodys extends R.BasePermission {
      hasObjectPermission = () => tick(false);
    }
    const View = viewOf(function (request) {
      [{}, {}].forEach(async (row) => await this.checkObjectPermissions(request, row));
      return 'secret';
    });

    await serve(View, { permissions: [IsNobodys] })
      .client.get('/')
      .expect(403);
    await tick();

    expect(crashes).to.eql([]);
  });

  it('is not seen in rows that a returned stream awaits as it is sent', async () => {
    const client = routed(
      class extends overNotes(R.ModelViewSet) {
        async list() {
          const shown = (await this.getSource().find()).map((row) => this.represent(row));
          this.request.ctx.type = 'text';
          return Readable.from(shown).map(({ text }) => text);
        }
      },
    );

    await client.get('/notes/').expect(200, 'milkeggsrice');
  });

  it('emits an error event if it fails after the response', async () => {
    let view;
    const client = routed(
      class extends overNotes(R.ModelViewSet) {
        destroy() {
          view = { later: () => this.performDestroy({ id: 9 }) };
        }
      },
    );
    await client.delete('/notes/1/').expect(204);

    view.later();
    await tick();
    await tick();

    expect(client.errors[0].cause).to.be.instanceOf(R.NotFound);
    expect(crashes).to.eql([]);
  });

  it('is not seen in hooks that run side by side, or that lose a race', async () => {
    const client = routed(
      class extends overNotes(R.ModelViewSet) {
        getQuery() {
          return this.action === 'list' ? new Promise(() => {}) : super.getQuery();
        }
        list() {
          return Promise.race([this.respondWithList(), tick('too slow')]);
        }
        async retrieve() {
          const [row, parent] = [this.getObject(), this.getParent()];
          expect(row).to.be.instanceOf(Promise);
          return Promise.all([parent, row.then(({ text }) => text)]);
        }
      },
    );

    await client.get('/notes/').expect(200, '"too slow"');
    await client.get('/notes/1/').expect(200, [null, 'milk']);
  });
});
