import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import {
  APIResponse,
  APIView,
  AnonRateThrottle,
  BasePermission,
  FormParser,
  JSONRenderer,
  NotFound,
  TokenAuthentication,
} from 'koa-rest-framework';
import { Refuse, serve } from '../support/views.js';

class BookView extends APIView {
  get(request) {
    return { version: request.version, user: request.user, tenant: request.tenant };
  }
  post(request) {
    return request.data;
  }
}

const ADMISSION = [
  'initial',
  'performContentNegotiation',
  'determineVersion',
  'performAuthentication',
  'checkPermissions',
  'checkThrottles',
];

const manners = {
  sync: (method) => method,
  async: (method) =>
    async function (...args) {
      await tick();
      return method.apply(this, args);
    },
};

for (const [manner, wrap] of Object.entries(manners)) {
  describe(`a view with ${manner} overrides`, () => {
    const overriding = (methods, settings?) => {
      class CustomView extends BookView {}
      for (const name in methods) CustomView.prototype[name] = wrap(methods[name]);
      return serve(CustomView, settings).client;
    };

    it('runs the steps in order', async () => {
      const steps = ['dispatch', ...ADMISSION, 'get', 'finalizeResponse'];
      const ran: string[] = [];
      const recording = (name) =>
        function (...args) {
          ran.push(name);
          return BookView.prototype[name].apply(this, args);
        };
      const client = overriding(Object.fromEntries(steps.map((name) => [name, recording(name)])));

      await client.get('/').expect(200);

      expect(ran).to.deep.equal(steps);
    });

    for (const step of ADMISSION) {
      it(`stops at what ${step} throws`, async () => {
        let isHandled = false;
        const client = overriding({
          [step]() {
            throw new NotFound(step);
          },
          get: () => (isHandled = true),
        });

        await client.get('/').expect(404, { detail: step, code: 'not_found' });
        expect(isHandled).to.equal(false);
      });
    }

    it('renders with what performContentNegotiation chose', async () => {
      const renderer = Object.assign(new JSONRenderer(), { mediaType: 'application/x.books' });
      const choose = () => ({ renderer, mediaType: renderer.mediaType });
      const client = overriding({ performContentNegotiation: choose });

      await client.get('/').expect('Content-Type', 'application/x.books; charset=utf-8');
    });

    it('takes the version from determineVersion', async () => {
      const client = overriding({ determineVersion: () => 'v9' });
      await client.get('/').expect({ version: 'v9', user: null });
    });

    it('takes the user from performAuthentication', async () => {
      const client = overriding({ performAuthentication: (request) => (request.user = { id: 4 }) });
      await client.get('/').expect({ version: null, user: { id: 4 } });
    });

    it('refuses in the way that permissionDenied says', async () => {
      const permissionDenied = (_request, message) => {
        throw new NotFound(message);
      };
      const client = overriding({ permissionDenied }, { permissions: [new Refuse('hidden')] });

      await client.get('/').expect(404, { detail: 'hidden', code: 'not_found' });
    });

    it('still refuses when permissionDenied does not throw', async () => {
      await overriding({ permissionDenied() {} }, { permissions: [Refuse] })
        .get('/')
        .expect(403);
    });

    it('puts objects to the permissions in checkObjectPermissions', async () => {
      class IsEven extends BasePermission {
        override hasObjectPermission = wrap((_request, _view, number) => number % 2 === 0);
      }
      async function get(request) {
        await this.checkObjectPermissions(request, Number(request.queryParams.n));
      }
      const client = overriding({ get }, { permissions: [IsEven] });

      await client.get('/?n=2').expect(204);
      await client.get('/?n=3').expect(403);
    });

    it('answers errors with what handleException gives', async () => {
      const handleException = (error) => new APIResponse([error.code], { status: 418 });
      await overriding({ handleException }).put('/').expect(418, ['method_not_allowed']);
    });

    it('passes answers and errors through finalizeResponse', async () => {
      const finalizeResponse = (_request, { status }) => new APIResponse({ status }, { status });
      const client = overriding({ finalizeResponse });

      await client.get('/').expect(200, { status: 200 });
      await client.put('/').expect(405, { status: 405 });
    });

    it('keeps a response that finalizeResponse changed and did not return', async () => {
      const finalizeResponse = (_request, response) => void (response.headers['X-Seen'] = 'yes');
      await overriding({ finalizeResponse }).get('/').expect(200).expect('X-Seen', 'yes');
    });

    it('answers a JSON 500 when finalizeResponse always fails', async () => {
      const finalizeResponse = () => JSON.parse('not JSON');
      await overriding({ finalizeResponse }).get('/').expect(500).expect('Content-Type', /json/);
    });
  });
}

describe('a view that chooses by request', () => {
  const choosing = (getter, policies) => {
    class ChoosingView extends BookView {}
    ChoosingView.prototype[getter] = function () {
      return this.request.get('X-Strict') ? policies : BookView.prototype[getter].call(this);
    };
    return serve(ChoosingView).client;
  };
  class CSVRenderer extends JSONRenderer {
    override mediaType = 'text/csv';
  }
  const lists = [
    ['getAuthenticators', [new TokenAuthentication({ verify: () => null })], 401],
    ['getPermissions', [Refuse], 403],
    ['getThrottles', [new AnonRateThrottle({ rate: '1/min', cost: 2 })], 429],
    ['getParsers', [FormParser], 415],
    ['getRenderers', [CSVRenderer], 406],
  ] as const;

  for (const [getter, policies, refusal] of lists) {
    it(`uses the list from ${getter}`, async () => {
      const client = choosing(getter, policies);
      const post = () => client.post('/').set('Authorization', 'Token a').accept('json').send({});

      await post().expect(200);
      await post().set('X-Strict', '1').expect(refusal);
    });
  }

  it('fails, rather than admitting, when getPermissions gives no list', async () => {
    for (const wrong of [undefined, Refuse, Promise.resolve([Refuse])]) {
      await choosing('getPermissions', wrong).get('/').set('X-Strict', '1').expect(500);
    }
  });

  it('hands on the request that initializeRequest made', async () => {
    class TenantView extends BookView {
      override initializeRequest(ctx) {
        return Object.assign(super.initializeRequest(ctx), { tenant: ctx.get('X-Tenant') });
      }
    }
    const { body } = await serve(TenantView).client.get('/').set('X-Tenant', 'acme');
    expect(body.tenant).to.equal('acme');
  });
});
