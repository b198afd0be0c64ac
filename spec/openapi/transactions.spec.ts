import { expect } from 'chai';
import {
  GenericAPIView,
  MemorySource,
  RetrieveModelMixin,
  RetrieveUpdateDestroyAPIView,
} from 'koa-rest-framework';
import { useLedger } from '../generics/ledger.js';
import { apiOf, clientOf } from '../support/app.js';
import { viewSetRoutes } from '../support/routes.js';
import { PingView, appWith, checkerOf, documentOf, operationsOf } from './support.js';

/** An operation in brief: its request headers (`!` if required), and its statuses with their headers. */
function outline({ parameters = [], responses }) {
  const headers = parameters
    .filter((parameter) => parameter.in === 'header')
    .map(({ name, required }) => name + (required ? '!' : ''));
  const statuses = Object.keys(responses)
    .filter((status) => !['400', '404'].includes(status))
    .map((status) => [status, ...Object.keys(responses[status].headers ?? {})].join('+'));
  return [...headers, ...statuses].join(' ');
}

async function outlinesOf(app) {
  const { paths } = await documentOf(app);
  return Object.fromEntries(
    Object.entries(paths).flatMap(([path, item]) =>
      Object.entries(item).map(([method, each]) => [`${method} ${path}`, outline(each)]),
    ),
  );
}

describe('the document of a transactional source', () => {
  const ledger = useLedger();
  const OPEN = { authenticators: [], permissions: [] };
  const appFor = (ViewSet) => apiOf(OPEN, viewSetRoutes('a', ViewSet, { basename: 'account' }));
  const accounts = (statics) => appFor(Object.assign(class extends ledger.Accounts {}, statics));

  it('has ETags and preconditions for a row, and 409 for each write', async () => {
    expect(await outlinesOf(accounts({}))).to.eql({
      'get /a/': '200',
      'post /a/': '201 409',
      'get /a/{id}/': 'If-None-Match 200+ETag 304+ETag',
      'put /a/{id}/': 'If-Match 200+ETag 409 412',
      'patch /a/{id}/': 'If-Match 200+ETag 409 412',
      'delete /a/{id}/': 'If-Match 204 409 412',
    });
  });

  it('has none of them on another source, whose declared errors keep their descriptions', async () => {
    const app = accounts({
      source: new MemorySource([{ id: 1, name: 'a', low: 0, high: 1, pin: '', payer: 1 }]),
      actions: { destroy: { schema: { errors: [409, 412] } } },
    });

    expect(Object.values(await outlinesOf(app))).to.have.members([
      '200',
      '201',
      '200',
      '200',
      '200',
      '204 409 412',
    ]);
    const { responses } = (await documentOf(app)).paths['/a/{id}/'].delete;
    expect(responses[409].description).to.equal('Conflict');
    expect(responses[412].description).to.equal('Precondition Failed');
  });

  it('follows requireIfMatch and atomic, by action too', async () => {
    const actions = { partialUpdate: { requireIfMatch: false, atomic: false } };

    expect(await outlinesOf(accounts({ requireIfMatch: true, actions }))).to.include({
      'post /a/': '201 409',
      'put /a/{id}/': 'If-Match! 200+ETag 409 412 428',
      'patch /a/{id}/': 'If-Match 200+ETag 412',
      'delete /a/{id}/': 'If-Match! 204 409 412 428',
    });
  });

  it('has If-Match, and no ETag, for an extra action that writes to a checked row', async () => {
    class Accounts extends ledger.Accounts {
      static requireIfMatch = true;
      static actions = {
        limit: { detail: true, methods: ['get', 'post', 'put'] },
        ping: { detail: true, methods: ['put'], checkObject: false },
        purge: { detail: false, methods: ['delete'] },
      };
      limit() {}
      ping() {}
      purge() {}
    }

    expect(await outlinesOf(appFor(Accounts))).to.include({
      'get /a/{id}/limit/': '200',
      'post /a/{id}/limit/': 'If-Match 200 409 412',
      'put /a/{id}/limit/': 'If-Match! 200 409 412 428',
      'put /a/{id}/ping/': '200 409',
      'delete /a/purge/': '200 409',
    });
  });

  it('describes views that are no viewsets', async () => {
    const options = { source: ledger.Accounts.source, serializer: ledger.account() };
    class Bare extends GenericAPIView {
      get() {
        return this.getObject();
      }
    }
    class Mixed extends RetrieveModelMixin(GenericAPIView) {
      get(request) {
        return this.retrieve(request);
      }
    }
    const views = {
      '/concrete/:id': RetrieveUpdateDestroyAPIView.asView(options),
      '/bare/:id': Bare.asView(options),
      '/mixed/:id': Mixed.asView(options),
    };

    expect(await outlinesOf(appWith(views, OPEN))).to.include({
      'get /concrete/{id}': 'If-None-Match 200+ETag 304+ETag',
      'put /concrete/{id}': 'If-Match 200+ETag 409 412',
      'get /bare/{id}': '200',
      'get /mixed/{id}': 'If-None-Match 200+ETag 304+ETag',
    });
  });

  it('has 409 for the writes of any atomic view', async () => {
    const { get, post } = await operationsOf(PingView.asView({ atomic: true }), OPEN);

    expect([get, post].map(outline)).to.eql(['200', '200 409']);
    expect(post.responses[409].description).to.include('transaction_conflict');
  });

  it('matches real responses', async () => {
    const app = accounts({ requireIfMatch: true });
    const { check } = checkerOf(await documentOf(app));
    const client = clientOf(app);
    const read = await client.get('/a/1/').expect(200);
    const tag = read.get('ETag');

    check(read);
    check(await client.get('/a/1/').set('If-None-Match', tag).expect(304));
    check(await client.delete('/a/1/').expect(428));
    check(await client.put('/a/1/').set('If-Match', tag).send({ name: 'new' }).expect(200));
    check(await client.patch('/a/1/').set('If-Match', tag).send({}).expect(412));
  });
});
