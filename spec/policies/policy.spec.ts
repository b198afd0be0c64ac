import { expect } from 'chai';
import {
  AllowAny,
  BaseAuthentication,
  BaseContentNegotiation,
  BaseThrottle,
  BaseVersioning,
  ImproperlyConfigured,
  IsAuthenticated,
  SimpleRateThrottle,
  TokenAuthentication,
  restFramework,
} from 'koa-rest-framework';
import { WhoView, clientWith, statusesOf, token } from '../support/policies.js';

describe('a policy class', () => {
  const counting = () =>
    class Counted extends AllowAny {
      static built = 0;
      serial = ++Counted.built;
    };

  it('is built once, not for each request', async () => {
    const Counted = counting();
    const client = clientWith({ permissions: [Counted] });
    expect(await statusesOf(3, () => client.get('/'))).to.eql([200, 200, 200]);
    expect(Counted.built).to.equal(1);
  });

  it('is built once when a view chooses it by request, too', async () => {
    const Counted = counting();
    class View extends WhoView {
      getPermissions = () => [Counted];
    }
    const client = clientWith({}, View);
    expect(await statusesOf(3, () => client.get('/'))).to.eql([200, 200, 200]);
    expect(Counted.built).to.equal(1);
  });

  it('is refused if it needs options', () => {
    expect(() => restFramework({ authenticators: [TokenAuthentication] })).to.throw(
      ImproperlyConfigured,
      'TokenAuthentication takes an object of options',
    );
  });
});

describe('what is not a policy of the right kind', () => {
  for (const [described, written] of [
    ['undefined', undefined],
    ['IsAuthenticated', 'IsAuthenticated'],
    ['0', IsAuthenticated | AllowAny],
    ['a function', () => false],
    ['an object', { policyKind: 'permission', hasPermission: () => false }],
    ['an instance of TokenAuthentication', token],
  ]) {
    it(`is refused at start-up as "${described}"`, () => {
      expect(() => restFramework({ permissions: [written] })).to.throw(
        ImproperlyConfigured,
        `holds ${described}, which is not a permission policy`,
      );
    });
  }

  it('is refused among the authenticators', () => {
    expect(() => restFramework({ authenticators: [IsAuthenticated] })).to.throw(
      'holds IsAuthenticated, which is not an authentication policy',
    );
  });

  it('closes a view that chooses it by request', async () => {
    class View extends WhoView {
      getPermissions = () => [token];
    }
    const client = clientWith({}, View);
    await client.get('/').expect(500);
    expect(client.errors[0]).to.be.instanceOf(ImproperlyConfigured);
  });
});

describe('a policy that breaks its contract', () => {
  for (const [Base, hook, misspelt, settingsOf] of [
    [BaseAuthentication, 'authenticate', 'Authenticate', (each) => ({ authenticators: [each] })],
    [BaseThrottle, 'allowRequest', 'allow_request', (each) => ({ throttles: [each] })],
    [SimpleRateThrottle, 'getKey', 'get_cache_key', (each) => ({ throttles: [each] })],
    [BaseVersioning, 'determineVersion', 'determine_version', (each) => ({ versioning: each })],
    [
      BaseContentNegotiation,
      'selectRenderer',
      'select_renderer',
      (each) => ({ contentNegotiation: each }),
    ],
  ]) {
    it(`is refused if ${hook} is missing, misspelt or static`, () => {
      class Missing extends Base {}
      class Misspelt extends Base {
        [misspelt]() {}
      }
      class Static extends Base {
        static [hook]() {}
      }
      expect(() => restFramework(settingsOf(Missing))).to.throw(`Missing has no "${hook}"`);
      expect(() => restFramework(settingsOf(Misspelt))).to.throw(`Name it "${hook}"`);
      expect(() => restFramework(settingsOf(Static))).to.throw(`Static has a static "${hook}"`);
    });
  }
});
