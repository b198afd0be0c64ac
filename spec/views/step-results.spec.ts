import { APIResponse, PermissionDenied } from 'koa-rest-framework';
import { appClient } from '../support/app.js';
import { expectMisconfigured } from '../support/misconfiguration.js';
import { serve, viewOf } from '../support/views.js';

const SecretView = viewOf(() => 'secret');
const withMethods = (methods) => {
  class OrderView extends SecretView {}
  Object.assign(OrderView.prototype, methods);
  return OrderView;
};

describe('a wrong result from an overridden step', () => {
  const returning = (result) => [withMethods({ checkPermissions: () => result }).asView()];
  const mistakes = [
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
      await expectMisconfigured(appClient(...middleware), fix);
    });
  }
});

describe('an override of initial that returns its refusal', () => {
  for (const refusal of [false, new APIResponse('no', { status: 403 })]) {
    it(`is an error, for ${refusal ? 'a response' : 'false'}`, async () => {
      class RefusingView extends SecretView {
        override initial = async () => refusal;
      }
      await expectMisconfigured(serve(RefusingView).client, 'throw an APIException');
    });
  }
});
