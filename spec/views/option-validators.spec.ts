import { expect } from 'chai';
import {
  AnonRateThrottle,
  ImproperlyConfigured,
  IsAuthenticated,
  ModelViewSet,
  ScopedRateThrottle,
  UserRateThrottle,
  restFramework,
} from 'koa-rest-framework';
import { NOTES, overNotes, routed } from '../generics/notes.js';
import { appClient } from '../support/app.js';
import { expectMisconfigured } from '../support/misconfiguration.js';
import { viewOf } from '../support/views.js';

const SecretView = viewOf(() => 'secret');
const list = [IsAuthenticated];

describe('a mistake in settings or overrides', () => {
  const mistakes = [
    [{ permisions: list }, 'Write "permissions"'],
    [{ DEFAULT_PERMISSION_CLASSES: list }, 'Write "permissions"'],
    [{ colour: 'red' }, 'no option "colour"'],
    [{ permissions: IsAuthenticated }, 'a list'],
    [{ limits: { bodyBytes: '1mb' } }, 'whole number'],
    [{ exceptionHandler: 'default' }, 'a function'],
    [list, 'object of options'],
    [Promise.resolve({ permissions: list }), 'await'],
    [new Map([['permissions', list]]), 'object of options'],
  ];
  for (const [options, fix] of mistakes) {
    const shown = options.constructor === Object ? Object.keys(options) : options.constructor.name;
    it(`throws at start-up for ${shown}, saying: ${fix}`, () => {
      expect(() => restFramework(options)).to.throw(ImproperlyConfigured, fix);
      expect(() => SecretView.asView(options)).to.throw(ImproperlyConfigured, fix);
    });
  }

  for (const settings of [
    { throttleRates: { user: '10 a minute' } },
    { throttles: [UserRateThrottle] },
    { throttleStore: {} },
    { authFailureRate: 'often' },
    { numProxies: -1 },
    { numProxies: 1, trustedProxies: ['192.0.2.0/24'] },
    { baseUrl: 'api.example.com' },
    { baseUrl: 'https://api.example.com/?a=1' },
    { allowedHosts: ['example.com:443'] },
    { csrfTrustedOrigins: ['app.example.com'] },
    { unauthenticatedUser: 'guest' },
    { uploadDir: import.meta.filename },
    { throttleScope: 'orders' },
  ]) {
    it(`throws at start-up for a wrong ${Object.keys(settings).join(' with ')}`, () => {
      expect(() => restFramework(settings)).to.throw(ImproperlyConfigured);
    });
  }

  it('throws at start-up for a bad rate on a throttle', () => {
    const build = () => SecretView.asView({ throttles: [new AnonRateThrottle({ rate: '5' })] });
    expect(build).to.throw(ImproperlyConfigured);
  });
});

describe('an incomplete throttleScope', () => {
  const mistakes = [
    [
      'a scope with no rate',
      [SecretView.asView({ throttles: [ScopedRateThrottle], throttleScope: 'orders' })],
      'orders',
    ],
    ['a scope with no throttle', [SecretView.asView({ throttleScope: 'a' })], 'ScopedRateThrottle'],
  ];
  for (const [mistake, middleware, fix] of mistakes) {
    it(`answers 500 to every request, and tells the app, for ${mistake}`, async () => {
      await expectMisconfigured(appClient(...middleware), fix);
    });
  }
});

describe("a static field of a class's own, named as an option that 0.1.0 did not have", () => {
  const OWN = {
    atomic: 'always',
    envelope: true,
    validationErrorStatus: '422',
    partialPut: 'never',
    sparseFields: ['id'],
    expandFields: ['owner'],
  };
  for (const [name, value] of Object.entries(OWN)) {
    it(`stays the class's own: ${name}`, async () => {
      const client = routed(Object.assign(overNotes(ModelViewSet), { [name]: value }));

      await client.get('/notes/1/?fields=id&expand=owner').expect(200, NOTES[0]);
      await client.put('/notes/1/').send({}).expect(400);
    });
  }

  it('is no excuse for an override on a class that has none', () => {
    const options = { handlers: { get: 'list' }, partialPut: 'never' };

    expect(() => overNotes(ModelViewSet).asView(options)).to.throw('must be true or false');
  });
});
