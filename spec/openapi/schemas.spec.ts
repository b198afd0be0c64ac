import { expect } from 'chai';
import {
  CursorPagination,
  ImproperlyConfigured,
  JSONParser,
  LimitOffsetPagination,
  GenericAPIView,
  ListAPIView,
  MemorySource,
  ModelViewSet,
  PageNumberPagination,
  serializer,
} from 'koa-rest-framework';
import { generateOpenAPI } from 'koa-rest-framework/openapi';
import { z } from 'zod';
import { appOf, clientOf } from '../support/app.js';
import { viewSetRoutes } from '../support/routes.js';
import {
  PingView,
  appWith,
  checkerOf,
  documentOf,
  failureOf,
  operationsOf,
  ref,
} from './support.js';

const Account = serializer(
  z.object({
    id: z.int(),
    name: z.string().max(10),
    password: z.string(),
    status: z.enum(['draft', 'live']).default('draft'),
  }),
  { name: 'Account', readOnly: ['id'], writeOnly: ['password'] },
);

const accounts = () =>
  new MemorySource([1, 2, 3].map((id) => ({ id, name: `n${id}`, password: 'pw', status: 'live' })));

function accountsApp(statics = {}) {
  class AccountViewSet extends ModelViewSet {
    static source = accounts();
    static serializer = Account;
    static actions = { live: { detail: false, schema: { paginated: true }, ...statics.live } };
    static maxBulkCreate = statics.maxBulkCreate;

    live() {
      return this.respondWithList({ status: 'live' });
    }
  }
  return appOf(viewSetRoutes('accounts', AccountViewSet));
}

const jsonOf = ({ content }) => content['application/json'].schema;
const giving = (output) => PingView.asView({ schema: { output } });

describe('a serializer with a read-only id, a write-only password and a defaulted status', () => {
  it('has separate request, patch and response schemas', async () => {
    const { schemas } = (await documentOf(accountsApp())).components;

    expect(schemas.AccountRequest.properties).to.have.keys('name', 'password', 'status');
    expect(schemas.AccountRequest.required).to.have.members(['name', 'password']);
    expect(schemas.AccountPatch.properties).to.have.keys('name', 'password', 'status');
    expect(schemas.AccountPatch).not.to.have.property('required');
    expect(schemas.Account.properties).to.have.keys('id', 'name', 'status');
    expect(schemas.Account.required).to.have.members(['id', 'name', 'status']);
  });

  it('is documented to take just the bodies that it takes, and gives what is documented', async () => {
    const app = accountsApp();
    const { allows, check } = checkerOf(await documentOf(app));

    for (const [method, path, body, status] of [
      ['post', '/accounts/', { name: 'ann', password: 'pw' }, 201],
      ['post', '/accounts/', { name: 'ann' }, 400],
      ['put', '/accounts/1/', { name: 'bo', password: 'pw' }, 200],
      ['put', '/accounts/1/', { status: 'live' }, 400],
      ['patch', '/accounts/1/', { status: 'live' }, 200],
      ['patch', '/accounts/1/', { name: 'far too long a name' }, 400],
    ]) {
      check(await clientOf(app)[method](path).send(body).expect(status));
      expect(allows(method, path, body), JSON.stringify(body)).to.equal(status !== 400);
    }
  });
});

describe('one serializer under several paginators', () => {
  const listOf = (pagination) =>
    ListAPIView.asView({ source: accounts(), serializer: Account, pagination });

  it('has the true envelope of each', async () => {
    const app = appWith({
      '/cursor': listOf(new CursorPagination({ pageSize: 2 })),
      '/pages': listOf(new PageNumberPagination({ pageSize: 2 })),
      '/whole': listOf(null),
    });
    const document = await documentOf(app);
    const schemaAt = (path) => jsonOf(document.paths[path].get.responses[200]);

    expect(schemaAt('/cursor').properties).to.have.keys('next', 'previous', 'results');
    expect(schemaAt('/pages').properties).to.have.keys('count', 'next', 'previous', 'results');
    expect(schemaAt('/whole')).to.deep.equal({ type: 'array', items: ref('Account') });
    for (const path of Object.keys(document.paths)) {
      checkerOf(document).check(await clientOf(app).get(path).expect(200));
    }
  });

  it("has that of an extra action's own paginator, with its parameters", async () => {
    const app = accountsApp({ live: { pagination: LimitOffsetPagination } });
    const document = await documentOf(app);

    const { parameters, responses } = document.paths['/accounts/live/'].get;
    expect(parameters.map(({ name }) => name)).to.deep.equal(['limit', 'offset']);
    expect(jsonOf(responses[200]).properties.results.items).to.deep.equal(ref('Account'));
    checkerOf(document).check(await clientOf(app).get('/accounts/live/?limit=1').expect(200));
    checkerOf(document).check(await clientOf(app).get('/accounts/').expect(200));
  });
});

describe("a list's filters", () => {
  it('are typed parameters, with commas between the items of a list', async () => {
    const { get } = await operationsOf(
      ListAPIView.asView({
        source: accounts(),
        serializer: Account,
        filterFields: { id: ['gte', 'in'] },
        searchFields: ['name'],
        orderingFields: ['name'],
      }),
    );

    expect(
      get.parameters.map(({ name, schema, explode }) => [name, schema.type, explode]),
    ).to.deep.equal([
      ['id__gte', 'integer', undefined],
      ['id__in', 'array', false],
      ['search', 'string', undefined],
      ['ordering', 'array', false],
    ]);
  });
});

describe('bulk creation', () => {
  it('is documented up to its limit, for POST and for JSON alone', async () => {
    const app = accountsApp({ maxBulkCreate: 2 });
    const document = await documentOf(app);
    const { allows, check } = checkerOf(document);
    const one = { name: 'ann', password: 'pw' };

    for (const [body, status] of [
      [one, 201],
      [[one, one], 201],
      [[one, one, one], 400],
      [[], 400],
    ]) {
      check(await clientOf(app).post('/accounts/').send(body).expect(status));
      expect(allows('post', '/accounts/', body)).to.equal(status === 201);
    }
    expect(allows('put', '/accounts/1/', [one])).to.equal(false);
    const { content } = document.paths['/accounts/'].post.requestBody;
    expect(content['multipart/form-data'].schema).to.deep.equal(ref('AccountRequest'));
  });
});

describe('a generic view with a handler of its own', () => {
  it('is taken to show one row if its path names one', async () => {
    class AccountView extends GenericAPIView {
      static source = accounts();
      static serializer = Account;
      async get() {
        return this.represent(await this.getObject());
      }
    }
    const app = appWith({ '/:id': AccountView.asView() });

    checkerOf(await documentOf(app)).check(await clientOf(app).get('/1').expect(200));
  });
});

describe("a plain view's bodies", () => {
  it('are anything at all until it declares them', async () => {
    const { get, post } = await operationsOf(PingView.asView({ parsers: [JSONParser] }));

    expect(get).not.to.have.property('requestBody');
    expect(post.requestBody).to.deep.equal({
      required: false,
      content: { 'application/json': { schema: {} } },
    });
    expect(jsonOf(post.responses[200])).to.deep.equal({});
  });

  it('are what it declares for each method', async () => {
    const schema = { output: [Account], post: { input: [Account], output: null, status: 202 } };

    const { get, post } = await operationsOf(PingView.asView({ schema }));

    expect(jsonOf(get.responses[200])).to.deep.equal({ type: 'array', items: ref('Account') });
    expect(post.requestBody.content).to.have.keys('application/json');
    expect(jsonOf(post.requestBody).items).to.deep.equal(ref('AccountRequest'));
    expect(post.responses[202]).to.deep.equal({ description: 'Accepted' });
  });
});

describe("the document's named schemas", () => {
  const named = (shape) => serializer(z.object(shape), { name: 'Thing' });

  it('never stand for two different things', async () => {
    const app = appWith({
      '/a': giving(named({ a: z.int() })),
      '/b': giving(named({ b: z.int() })),
    });

    const error = await failureOf(generateOpenAPI(app));

    expect(error).to.be.instanceOf(ImproperlyConfigured);
    expect(error.message).to.match(/GET \/a .* and GET \/b .* both named "Thing"/);
  });

  it('are shared by serializers that are alike', async () => {
    const app = appWith({
      '/a': giving(named({ a: z.int() })),
      '/b': giving(named({ a: z.int() })),
    });

    const { paths } = await documentOf(app);

    expect(jsonOf(paths['/b'].get.responses[200])).to.deep.equal(ref('Thing'));
  });

  it('include a nested serializer, under a name that OpenAPI allows', async () => {
    const line = serializer(z.object({ sku: z.string() }), { name: 'Order line' });
    const order = serializer(z.object({}), { name: 'Order', nested: { lines: [line] } });

    const { schemas } = (await documentOf(appWith({ '/': giving(order) }))).components;

    expect(schemas.Order.properties.lines.items).to.deep.equal(ref('Order_line'));
  });

  it('include a schema that holds itself, to any depth', async () => {
    const node = z.object({
      label: z.string(),
      get children() {
        return z.array(node);
      },
    });
    const app = appWith({ '/it': PingView.asView({ schema: { input: serializer(node) } }) });
    const { allows } = checkerOf(await documentOf(app));
    const treeOf = (label) =>
      [1, 2, 3].reduce((child) => ({ label: 'a', children: [child] }), { label, children: [] });

    expect(allows('post', '/it', treeOf('leaf'))).to.equal(true);
    expect(allows('post', '/it', treeOf(7))).to.equal(false);
  });

  it('include the $defs of a plain JSON Schema', async () => {
    const output = {
      type: 'array',
      items: { $ref: '#/$defs/Tag' },
      $defs: { Tag: { type: 'string' } },
    };

    const { paths, components } = await documentOf(appWith({ '/': giving(output) }));

    expect(jsonOf(paths['/'].get.responses[200]).items).to.deep.equal(ref('Tag'));
    expect(components.schemas.Tag).to.deep.equal({ type: 'string' });
  });
});
