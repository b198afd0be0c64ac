import { expect } from 'chai';
import {
  APIResponse,
  AllowAny,
  AnonRateThrottle,
  BaseAuthentication,
  BasePermission,
  BasicAuthentication,
  CursorPagination,
  IsAdminUser,
  IsAuthenticated,
  IsAuthenticatedOrReadOnly,
  LimitOffsetPagination,
  ListAPIView,
  MemorySource,
  ModelViewSet,
  ObtainTokenView,
  ScopedRateThrottle,
  SessionAuthentication,
  SimpleRouter,
  TokenAuthentication,
  UserRateThrottle,
  and,
  not,
  or,
  problemDetailsHandler,
  serializer,
} from 'koa-rest-framework';
import session from 'koa-session';
import { z } from 'zod';
import { apiOf, clientOf } from '../support/app.js';
import { Refuse } from '../support/views.js';
import { PingView, appWith, checkerOf, documentOf, operationsOf } from './support.js';

const verify = (key) => (key === 'ann' ? { id: 1 } : null);
const tokens = new TokenAuthentication({ verify });
const sessions = new SessionAuthentication({ getUser: () => null });

class IsOwner extends BasePermission {
  hasObjectPermission() {
    return false;
  }
}

class ApiKey extends BaseAuthentication {
  authenticate() {
    return null;
  }
}

const rows = {
  source: new MemorySource([{ id: 1 }]),
  serializer: serializer(z.object({ id: z.int() })),
};

const errorsOf = ({ responses }) =>
  Object.keys(responses)
    .map(Number)
    .filter((status) => status >= 400);

describe("an operation's security", () => {
  it('has a scheme for each built-in authenticator, and the CSRF token for writes', async () => {
    const bearer = new TokenAuthentication({ verify, keyword: 'Bearer' });
    const authenticators = [tokens, bearer, new BasicAuthentication({ verify }), sessions];
    const app = appWith(
      { '/it': PingView.asView() },
      { authenticators, permissions: [IsAuthenticated] },
    );
    app.middleware.unshift(session({ key: 'sid' }, app));

    const { paths, components } = await documentOf(app);

    const { securitySchemes } = components;
    expect(securitySchemes.token).to.include({
      type: 'apiKey',
      in: 'header',
      name: 'Authorization',
    });
    expect(securitySchemes.bearer).to.deep.equal({ type: 'http', scheme: 'bearer' });
    expect(securitySchemes.basic).to.deep.equal({ type: 'http', scheme: 'basic' });
    expect(securitySchemes.session).to.include({ in: 'cookie', name: 'sid' });
    expect(securitySchemes.csrfToken).to.include({ in: 'header', name: 'X-CSRFToken' });
    const headers = [{ token: [] }, { bearer: [] }, { basic: [] }];
    expect(paths['/it'].get.security).to.deep.equal([...headers, { session: [] }]);
    expect(paths['/it'].post.security).to.deep.equal([...headers, { session: [], csrfToken: [] }]);
  });

  it('has what a custom authenticator says of itself, and nothing if it is silent', async () => {
    const apiKey = { type: 'apiKey', in: 'header', name: 'X-Api-Key' };
    class Described extends ApiKey {
      getSecuritySchemes() {
        return { apiKey };
      }
    }
    const views = {
      '/described': PingView.asView({ authenticators: [Described] }),
      '/silent': PingView.asView({ authenticators: [ApiKey] }),
    };

    const { paths, components } = await documentOf(
      appWith(views, { permissions: [IsAuthenticated] }),
    );

    expect(components.securitySchemes).to.deep.equal({ apiKey });
    expect(paths['/described'].get.security).to.deep.equal([{ apiKey: [] }]);
    expect(paths['/silent'].get).not.to.have.property('security');
  });

  for (const [name, permission] of Object.entries({
    AllowAny,
    IsAuthenticated,
    IsAdminUser,
    IsAuthenticatedOrReadOnly,
    'a check on objects': IsOwner,
    'or()': or(IsAdminUser, IsAuthenticatedOrReadOnly),
    'and()': and(AllowAny, IsAuthenticated),
    'not()': not(IsAuthenticated),
    'not() of a check on objects': not(IsOwner),
    "a permission of the app's own": Refuse,
  })) {
    it(`is optional under ${name} just where an anonymous request gets in`, async () => {
      const app = appWith({
        '/it': PingView.asView({ authenticators: [tokens], permissions: [permission] }),
      });
      const { paths } = await documentOf(app);

      for (const method of ['get', 'post']) {
        const { ok } = await clientOf(app)[method]('/it');
        expect(paths['/it'][method].security).to.deep.equal([{ token: [] }, ...(ok ? [{}] : [])]);
      }
    });
  }

  it("is optional under a permission of the app's own where the view says so", async () => {
    const { get, post } = await operationsOf(
      PingView.asView({
        authenticators: [tokens],
        permissions: [Refuse],
        schema: { get: { anonymous: true } },
      }),
    );

    expect(get.security).to.deep.equal([{ token: [] }, {}]);
    expect(post.security).to.deep.equal([{ token: [] }]);
  });
});

describe("an operation's errors", () => {
  const anon = new AnonRateThrottle({ rate: '1/min' });
  const signedIn = { authenticators: [tokens], permissions: [IsAuthenticated] };

  for (const [what, settings, ofGet, ofPost] of [
    ['no policy', {}, [], [400]],
    ['an authenticator with a challenge', signedIn, [401], [400, 401]],
    ['one without a challenge first', { authenticators: [ApiKey, tokens] }, [403], [400, 403]],
    ['sessions', { authenticators: [tokens, sessions] }, [401], [400, 401, 403]],
    ['staff only', { ...signedIn, permissions: [IsAdminUser] }, [401, 403], [400, 401, 403]],
    ['no authenticator', { permissions: [IsAuthenticatedOrReadOnly] }, [], [400, 403]],
    ['a throttle', { throttles: [anon] }, [429], [400, 429]],
    [
      'a throttle for callers who are refused',
      { ...signedIn, throttles: [anon] },
      [401],
      [400, 401],
    ],
    ['a scoped throttle and no scope', { throttles: [ScopedRateThrottle] }, [], [400]],
    ['a rate of null', { throttles: [UserRateThrottle], throttleRates: { user: null } }, [], [400]],
    ['a limit on failures', { ...signedIn, authFailureRate: '1/min' }, [401, 429], [400, 401, 429]],
  ]) {
    it(`under ${what} are [${ofGet}] for GET and [${ofPost}] for POST`, async () => {
      const { get, post } = await operationsOf(PingView.asView(), settings);

      expect([errorsOf(get), errorsOf(post)]).to.deep.equal([ofGet, ofPost]);
    });
  }

  it('include the limit on failures at a view that checks a password', async () => {
    const view = ObtainTokenView.asView({ verify, issueToken: () => 'key' });

    expect(errorsOf((await operationsOf(view)).post)).to.deep.equal([400]);
    expect(errorsOf((await operationsOf(view, { authFailureRate: '1/min' })).post)).to.deep.equal([
      400, 429,
    ]);
  });

  it('of a list follow from its filters and its paginator', async () => {
    const errorsWith = async (options) =>
      errorsOf((await operationsOf(ListAPIView.asView({ ...rows, ...options }))).get);

    expect(
      await errorsWith({ pagination: LimitOffsetPagination, orderingFields: ['id'] }),
    ).to.deep.equal([]);
    expect(await errorsWith({ pagination: CursorPagination })).to.deep.equal([404]);
    expect(await errorsWith({ filterFields: ['id'] })).to.deep.equal([400]);
  });

  it("include a refusal on an object where there is one, a parent's too", async () => {
    class OwnedViewSet extends ModelViewSet {
      static source = rows.source;
      static serializer = rows.serializer;
      static permissions = [IsOwner];
    }
    class ChildViewSet extends OwnedViewSet {
      static source = new MemorySource([{ id: 1, ownedId: 1 }]);
      static permissions = [];
    }
    const router = new SimpleRouter();
    router.register('a', OwnedViewSet).register('b', ChildViewSet, { parentField: 'ownedId' });

    const { paths } = await documentOf(apiOf({ authenticators: [tokens] }, router.routes()));

    expect(errorsOf(paths['/a/'].get)).to.deep.equal([401]);
    expect(errorsOf(paths['/a/{id}/'].get)).to.deep.equal([401, 403, 404]);
    expect(errorsOf(paths['/a/{ownedId}/b/'].get)).to.deep.equal([401, 403, 404]);
  });

  it('include 404 for a path with a parameter, unless the handler lists its own', async () => {
    const schema = { post: { input: null, errors: [409] } };

    const { paths } = await documentOf(appWith({ '/:id': PingView.asView({ schema }) }));

    expect(errorsOf(paths['/{id}'].get)).to.deep.equal([404]);
    expect(errorsOf(paths['/{id}'].post)).to.deep.equal([409]);
  });
});

describe('the shape of an error', () => {
  const wrapping = (error) => new APIResponse({ error: error.code }, { status: error.status });
  const schema = { type: 'object', properties: { error: { type: 'string' } }, required: ['error'] };

  for (const [name, exceptionHandler, type, required] of [
    ['the default handler', undefined, 'application/json', ['detail', 'code']],
    [
      'problemDetailsHandler',
      problemDetailsHandler,
      'application/problem+json',
      ['type', 'status', 'detail', 'code'],
    ],
    [
      'a handler with a schema',
      Object.assign((error) => wrapping(error), { schema }),
      'application/json',
      ['error'],
    ],
    ['a handler without one', wrapping, 'application/json', undefined],
    ['no handler', null, 'text/plain', undefined],
  ]) {
    it(`is documented as ${name} gives it`, async () => {
      const view = ObtainTokenView.asView({
        verify,
        issueToken: () => 'key',
        authenticators: [tokens],
      });
      const app = appWith({ '/it': view }, { exceptionHandler });
      const document = await documentOf(app);
      const { check } = checkerOf(document);

      check(await clientOf(app).post('/it').send({}).expect(400));
      check(await clientOf(app).post('/it').type('json').send('{').expect(400));
      check(await clientOf(app).post('/it').set('Authorization', 'Token no').expect(401));
      const given = document.paths['/it'].post.responses[401].content[type].schema;
      const resolved = document.components.schemas[given.$ref?.split('/').at(-1)] ?? given;
      expect(resolved.required).to.deep.equal(required);
    });
  }

  it('allows for a permission whose message is the whole body', async () => {
    const app = appWith({
      '/it': PingView.asView({ permissions: [new Refuse({ upgrade: true })] }),
    });

    checkerOf(await documentOf(app)).check(
      await clientOf(app).get('/it').expect(403, { upgrade: true }),
    );
  });
});
