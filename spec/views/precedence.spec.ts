import { expect } from 'chai';
import {
  APIView,
  AnonRateThrottle,
  BasePermission,
  QueryParameterVersioning,
  TokenAuthentication,
} from 'koa-rest-framework';
import { apiClient, apiOf, clientOf } from '../support/app.js';
import { Refuse, serve, viewOf } from '../support/views.js';

const OpenView = viewOf((request) => ({ version: request.version, user: request.user }));

describe('the precedence of options', () => {
  class ParentView extends OpenView {
    static override permissions = [new Refuse('parent')];
  }
  class HeirView extends ParentView {}
  class ChildView extends ParentView {
    static override permissions = [new Refuse('child')];
  }
  const settings = { permissions: [new Refuse('settings')] };

  const cases = [
    ['the settings over the defaults', OpenView.asView(), 'settings'],
    ['the class over the settings', ParentView.asView(), 'parent'],
    ['an inherited field over the settings', HeirView.asView(), 'parent'],
    ['a subclass over its parent', ChildView.asView(), 'child'],
    ['an override over the class', ChildView.asView({ permissions: [Refuse] }), 'refused'],
    ['the class over an undefined override', ChildView.asView({ permissions: undefined }), 'child'],
  ] as const;
  for (const [title, view, winner] of cases) {
    it(`puts ${title}`, async () => {
      const { body } = await apiClient(settings, view).get('/');
      expect(body.detail).to.equal(winner);
    });
  }

  it('has no version, user or refusal by default', async () => {
    await serve(OpenView).client.get('/').expect(200, { version: null, user: null });
  });

  it('merges limits name by name', async () => {
    class LimitedView extends APIView {
      static override limits = { bodyBytes: 8 };
      post() {}
    }
    const { client } = serve(LimitedView, { limits: { queryParams: 1, bodyBytes: 1000 } });

    await client.post('/').send({ long: 'enough' }).expect(413);
    await client.post('/?a&b').expect(400);
  });

  it('builds a policy class once, not for each request', async () => {
    let built = 0;
    class Counted extends BasePermission {
      serial = ++built;
      override hasPermission() {
        return true;
      }
    }
    const { client } = serve(OpenView, { permissions: [Counted] });

    await client.get('/').expect(200);
    await client.get('/').expect(200);

    expect(built).to.equal(1);
  });
});

describe('switching a policy off', () => {
  const refusing = {
    permissions: [[Refuse], 403],
    authenticators: [[new TokenAuthentication({ verify: () => null })], 401],
    throttles: [[new AnonRateThrottle({ rate: '1/min', cost: 2 })], 429],
    versioning: [new QueryParameterVersioning({ allowedVersions: ['v1'] }), 404],
  };
  for (const [name, [policy, refusal]] of Object.entries(refusing)) {
    for (const off of name === 'versioning' ? [null] : [[], null]) {
      it(`takes ${name} = ${JSON.stringify(off)} on the class or as an override`, async () => {
        const statusOf = async (view) => {
          const app = apiOf({ [name]: policy }, view);
          return (await clientOf(app).get('/').set('Authorization', 'Token old')).status;
        };
        const OffView = Object.assign(class extends OpenView {}, { [name]: off });

        expect(await statusOf(OpenView.asView())).to.equal(refusal);
        expect(await statusOf(OffView.asView())).to.equal(200);
        expect(await statusOf(OpenView.asView({ [name]: off }))).to.equal(200);
      });
    }
  }

  for (const off of [{ renderers: [] }, { renderers: null }, { contentNegotiation: null }]) {
    it(`answers JSON whatever is accepted, with ${JSON.stringify(off)}`, async () => {
      const { client } = serve(OpenView, off);
      await client.get('/').accept('text/csv').expect(200).expect('Content-Type', /json/);
    });
  }
});
