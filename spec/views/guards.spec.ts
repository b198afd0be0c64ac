import Router from '@koa/router';
import { expect } from 'chai';
import Koa from 'koa';
import mount from 'koa-mount';
import {
  APIResponse,
  AnonRateThrottle,
  ImproperlyConfigured,
  IsAuthenticated,
  PermissionDenied,
  ScopedRateThrottle,
  UserRateThrottle,
  asView,
  restFramework,
} from 'koa-rest-framework';
import { appOf, clientOf } from '../support/app.js';
import { Refuse, viewOf } from '../support/views.js';

const SecretView = viewOf(() => 'secret');
const withStatics = (statics) => Object.assign(class OrderView extends SecretView {}, statics);
const withFields = (fields) =>
  class OrderView extends SecretView {
    constructor() {
      super();
      Object.assign(this, fields);
    }
  };
const withMethods = (methods) => {
  class OrderView extends SecretView {}
  Object.assign(OrderView.prototype, methods);
  return OrderView;
};
const list = [IsAuthenticated];

describe('a mistake in a view class', () => {
  const mistakes = [
    ['an instance field', withFields({ permissions: list }), 'static permissions'],
    ['an empty list on the instance', withFields({ throttles: [] }), 'static throttles'],
    ['a method named for a policy', withMethods({ permissions: () => list }), 'static permissions'],
    ['permissionClasses', withStatics({ permissionClasses: list }), 'static permissions'],
    ['permission_classes', withStatics({ permission_classes: list }), 'static permissions'],
    ['both slips at once', withFields({ permission_classes: list }), 'static permissions'],
    ['authenticationClasses', withStatics({ authenticationClasses: [] }), 'static authenticators'],
    ['versioning_class', withStatics({ versioning_class: null }), 'static versioning'],
    ['throttle_scope', withStatics({ throttle_scope: 'a' }), 'static throttleScope'],
    ['a misspelt list', withStatics({ permisions: list }), 'static permissions'],
    ['a misspelt scope', withStatics({ throtleScope: 'a' }), 'static throttleScope'],
    ['an undefined list', withStatics({ permissions: undefined }), 'is undefined'],
    ['an undefined member', withStatics({ permissions: [undefined] }), 'holds undefined'],
    ['a policy outside a list', withStatics({ permissions: IsAuthenticated }), 'a list'],
    ['a plain function', withStatics({ permissions: [() => false] }), 'not a permission'],
    ['a policy of another kind', withStatics({ throttles: list }), 'not a throttle'],
    ['a setting on the class', withStatics({ throttleRates: {} }), 'restFramework()'],
    ['get_permissions', withMethods({ get_permissions: () => list }), '"getPermissions"'],
    ['getPermission', withMethods({ getPermission: () => list }), '"getPermissions"'],
    ['getThrottleClasses', withMethods({ getThrottleClasses: () => [] }), '"getThrottles"'],
    ['checkPermission', withMethods({ checkPermission() {} }), '"checkPermissions"'],
    ['a static getPermissions', withStatics({ getPermissions: () => list }), 'word "static"'],
    ['a static initial', withStatics({ initial() {} }), 'word "static"'],
  ];
  for (const [mistake, View, fix] of mistakes) {
    it(`throws at start-up for ${mistake}, naming the class and the fix`, () => {
      expect(() => View.asView()).to.throw(ImproperlyConfigured, 'OrderView');
      expect(() => View.asView()).to.throw(fix);
    });
  }

  it('is found in a parent class too', () => {
    class ChildView extends withStatics({ permission_classes: list }) {}
    expect(() => ChildView.asView()).to.throw(ImproperlyConfigured, 'static permissions');
  });

  it("is not seen in members that are the user's own", async () => {
    const View = Object.assign(withMethods({ setPermissions() {}, _getPermission() {} }), {
      permission: 'orders:read',
      writePermissions: list,
      initial: { count: 0 },
    });
    await clientOf(appOf(View.asView())).get('/').expect(200);
  });
});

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

  it('throws at start-up for a class given to app.use', () => {
    expect(() => new Koa().use(SecretView)).to.throw(ImproperlyConfigured, 'HandlerView.asView()');
  });

  it('throws at start-up for asView of anything but a view class', () => {
    for (const wrong of [new SecretView(), SecretView.asView(), class {}, undefined]) {
      expect(() => asView(wrong)).to.throw(ImproperlyConfigured, 'subclass of APIView');
    }
  });

  it('throws at start-up for restFramework() mounted with no view', () => {
    expect(() => mount('/api', restFramework())).to.throw(ImproperlyConfigured, 'mounted alone');
  });
});

describe('a mistake that shows only at a request', () => {
  const view = SecretView.asView();
  const closed = restFramework({ permissions: [Refuse] });
  const returning = (result) => [withMethods({ checkPermissions: () => result }).asView()];
  const mistakes = [
    ['restFramework() after the view', [view, closed], 'reached before restFramework()'],
    [
      'restFramework() after the router',
      [new Router().all('/a', view).routes(), closed],
      'reached before restFramework()',
    ],
    [
      'restFramework() after a mounted app',
      [mount('/a', appOf(view)), closed],
      'reached before restFramework()',
    ],
    [
      'restFramework() after the route, on the router',
      [new Router().all('/a', view).use(closed).routes()],
      'above the routes',
    ],
    [
      'restFramework() after the view, in its route',
      [new Router().all('/a', view, closed).routes()],
      'above the routes',
    ],
    [
      'restFramework() on an exclusive router',
      [new Router({ exclusive: true }).use(closed).all('/a', view).routes()],
      'exclusive',
    ],
    ['restFramework without parentheses', [restFramework, view], 'restFramework()'],
    ['asView without parentheses', [SecretView.asView], 'with the parentheses'],
    [
      'a class given to a router',
      [restFramework(), new Router().all('/a', SecretView).routes()],
      'HandlerView.asView()',
    ],
    [
      'a scope with no rate',
      [SecretView.asView({ throttles: [ScopedRateThrottle], throttleScope: 'orders' })],
      'orders',
    ],
    ['a scope with no throttle', [SecretView.asView({ throttleScope: 'a' })], 'ScopedRateThrottle'],
    ['a step that returns false', returning(false), 'throw an APIException'],
    ['a step that resolves to false', returning(Promise.resolve(false)), 'throw an APIException'],
    ['a step that returns its exception', returning(new PermissionDenied()), 'throw an'],
    ['a step that returns a response', returning(new APIResponse(0, { status: 403 })), 'throw an'],
    [
      'a wrong list from getPermissions',
      [withMethods({ getPermissions: () => [() => false] }).asView()],
      'not a permission',
    ],
  ];
  for (const [mistake, middleware, fix] of mistakes) {
    it(`answers 500 to every request, and tells the app, for ${mistake}`, async () => {
      const app = appOf(...middleware);

      await clientOf(app).get('/a').expect(500);
      await clientOf(app).get('/a').expect(500);

      expect(app.errors).to.have.length(2);
      expect(app.errors[0]).to.be.instanceOf(ImproperlyConfigured);
      expect(app.errors[0].message).to.include(fix);
    });
  }

  it('is found when restFramework() is added after the first request', async () => {
    const app = appOf(view);
    await clientOf(app).get('/').expect(200);

    app.use(closed);

    await clientOf(app).get('/').expect(500);
  });
});
