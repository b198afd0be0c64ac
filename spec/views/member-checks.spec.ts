import { expect } from 'chai';
import { ImproperlyConfigured, IsAuthenticated } from 'koa-rest-framework';
import { appClient } from '../support/app.js';
import { viewOf } from '../support/views.js';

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
    [
      'permission_classes on the instance',
      withFields({ permission_classes: list }),
      'static permissions',
    ],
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
    await appClient(View.asView()).get('/').expect(200);
  });
});
