import { expect } from 'chai';
import { APIRequest, APIView } from 'koa-rest-framework';
import { appClient } from '../support/app.js';
import { viewOf } from '../support/views.js';

/** A GET to a handler, behind middleware that prepares `ctx`. */
const get = (handler, prepare = (_ctx) => {}, path = '/') =>
  appClient((ctx, next) => (prepare(ctx), next()), viewOf(handler).asView()).get(path);

describe("a request's delegation to Koa", () => {
  it('reads the members of ctx.request', async () => {
    const read = ({ method, path, querystring, search, secure, headers }) => {
      return [method, path, querystring, search, secure, headers['x-a']];
    };
    await get(read, undefined, '/p?q=1')
      .set('X-A', 'b')
      .expect(['GET', '/p', 'q=1', '?q=1', false, 'b']);
  });

  it('reads what middleware added to ctx or ctx.request, preferring the request', async () => {
    const prepare = (ctx) => {
      Object.assign(ctx, { db: 'ctx', both: 'ctx', session: 'kept' });
      Object.assign(ctx.request, { both: 'request' });
    };
    const read = ({ db, both, session, absent }) => [db, both, session, typeof absent];

    await get(read, prepare).expect(['ctx', 'request', 'kept', 'undefined']);
  });

  it('sees a member that is added after it was made', async () => {
    await get((request) => ((request.ctx.late = 1), [request.late])).expect(200, [1]);
  });

  it('means the request by type and length, where ctx means the response', async () => {
    class TypeView extends APIView {
      post(request) {
        return [request.type, request.length];
      }
    }
    await appClient(TypeView.asView()).post('/').send({}).expect(['application/json', 2]);
  });

  it('keeps methods bound', async () => {
    const prepare = (ctx) => {
      ctx.isContext = function () {
        return this === ctx;
      };
    };
    const call = ({ accepts, set, isContext }) => (
      set('X-Set', '1'),
      [accepts('json'), isContext()]
    );

    await get(call, prepare).expect('X-Set', '1').expect(['json', true]);
  });

  it('keeps get bound, as it does the methods of Koa', async () => {
    await get(({ get: header }) => [header('X-A'), header('X-None')])
      .set('X-A', 'b')
      .expect(['b', '']);
  });

  it('hands over classes, and functions with members, as they are', async () => {
    class Model {
      static find() {}
    }
    const things = {
      Model,
      Book: class extends Model {},
      Plain: class {},
      knex: Object.assign(() => {}, { raw() {} }),
      hidden: Object.defineProperty(() => {}, 'raw', { value() {} }),
    };
    const changed = (request) => Object.keys(things).filter((key) => request[key] !== things[key]);

    await get(changed, (ctx) => void Object.assign(ctx, things)).expect([]);
  });

  it('writes through to whichever has the member, and else to ctx', async () => {
    const write = (request) => {
      Object.assign(request, { tag: 'new', fresher: 1, session: null, status: 201, path: '/b' });
      const { ctx } = request;
      return [ctx.request.tag, ctx.fresher, ctx.session, ctx.path];
    };
    await get(write, (ctx) => void (ctx.request.tag = 'old')).expect(201, ['new', 1, null, '/b']);
  });

  it("keeps its own members apart from Koa's of the same name", async () => {
    const prepare = (ctx) => void Object.assign(ctx, { user: 'x', version: 'x', data: 'x' });
    await get(({ user, version, data }) => [user, version, data], prepare).expect([null, null, {}]);
  });

  it('carries no write over to the next request', async () => {
    const count = (request) => [(request.count = (request.count ?? 0) + 1)];
    const client = appClient(viewOf(count).asView());

    await client.get('/').expect(200, [1]);
    await client.get('/').expect(200, [1]);
    expect(APIRequest.prototype.count).to.equal(undefined);
  });
});
