import { expect } from 'chai';
import {
  APIRequest,
  APIView,
  BasePermission,
  ImproperlyConfigured,
  IsAuthenticated,
  TokenAuthentication,
  isSafeMethod,
  restFramework,
} from 'koa-rest-framework';
import { appClient } from '../support/app.js';
import { serve, viewOf } from '../support/views.js';

describe('APIRequest', () => {
  const tokens = new TokenAuthentication({ verify: (key) => ({ id: key }) });

  it('starts anonymous, unversioned and empty', async () => {
    const View = viewOf((request) => {
      const { params, queryParams, data, files, user, auth, version, versioningScheme } = request;
      return {
        isOurs: request instanceof APIRequest,
        empty: [params, queryParams, data, files],
        nulls: [user, auth, version, versioningScheme, request.successfulAuthenticator],
        accepted: [request.acceptedRenderer.format, request.acceptedMediaType],
      };
    });
    await serve(View)
      .client.get('/')
      .expect({
        isOurs: true,
        empty: [{}, {}, {}, {}],
        nulls: [null, null, null, null, null],
        accepted: ['json', 'application/json'],
      });
  });

  it('says who is calling and how, and mirrors the user to ctx.state', async () => {
    const View = viewOf(({ user, ctx, isAuthenticated, successfulAuthenticator }) => [
      user,
      ctx.state.user === user,
      isAuthenticated,
      successfulAuthenticator === tokens,
    ]);
    const { client } = serve(View, { authenticators: [tokens] });

    await client
      .get('/')
      .set('Authorization', 'Token a')
      .expect([{ id: 'a' }, true, true, true]);
  });

  it('does not take a user from ctx.state', async () => {
    const upstream = (ctx, next) => ((ctx.state.user = { id: 1 }), next());
    const settings = restFramework({ permissions: [IsAuthenticated] });

    await appClient(upstream, settings, viewOf(() => 1).asView())
      .get('/')
      .expect(403);
  });

  it('has the unauthenticatedUser, whom IsAuthenticated still refuses', async () => {
    const View = viewOf(({ user, isAuthenticated }) => [user, isAuthenticated]);

    for (const unauthenticatedUser of [{ id: 0 }, () => ({ id: 0 })]) {
      const settings = { unauthenticatedUser, permissions: [IsAuthenticated] };
      await serve(View, { unauthenticatedUser })
        .client.get('/')
        .expect([{ id: 0 }, false]);
      await serve(View, settings).client.get('/').expect(403);
    }
  });

  describe('in a policy', () => {
    class EchoView extends APIView {
      post(request) {
        return request.data;
      }
    }
    const asking = (hasPermission) => {
      const permission = Object.assign(new (class extends BasePermission {})(), { hasPermission });
      return serve(EchoView, { permissions: [permission] });
    };

    for (const member of ['data', 'files', 'rawBody']) {
      it(`throws when ${member} is read before the body is parsed`, async () => {
        const { app, client } = asking((request) => request[member]);

        await client.post('/').send({}).expect(500);
        expect(app.errors[0]).to.be.instanceOf(ImproperlyConfigured);
        expect(app.errors[0].message).to.include('await request.parse()');
      });
    }

    it('parses on demand, and keeps the data for the handler', async () => {
      const { client } = asking(async (request) => (await request.parse()).ok);

      await client.post('/').send({ ok: true }).expect(200, { ok: true });
      await client.post('/').send({ ok: false }).expect(403);
    });
  });
});

describe('isSafeMethod', () => {
  it('is true of the methods that only read', () => {
    const methods = ['GET', 'HEAD', 'OPTIONS', 'POST', 'PUT', 'PATCH', 'DELETE'];
    expect(methods.filter(isSafeMethod)).to.deep.equal(['GET', 'HEAD', 'OPTIONS']);
  });
});
