import Router from '@koa/router';
import { expect } from 'chai';
import Koa from 'koa';
import { ImproperlyConfigured, asView, restFramework } from 'koa-rest-framework';
import { appClient } from '../support/app.js';
import { expectMisconfigured } from '../support/misconfiguration.js';
import { viewOf } from '../support/views.js';

const SecretView = viewOf(() => 'secret');

describe('a class or factory in place of middleware', () => {
  const view = SecretView.asView();
  const mistakes = [
    ['restFramework without parentheses', [restFramework, view], 'restFramework()'],
    ['asView without parentheses', [SecretView.asView], 'with the parentheses'],
    [
      'a class given to a router',
      [restFramework(), new Router().all('/a', SecretView).routes()],
      'HandlerView.asView()',
    ],
  ];
  for (const [mistake, middleware, fix] of mistakes) {
    it(`answers 500 to every request, and tells the app, for ${mistake}`, async () => {
      await expectMisconfigured(appClient(...middleware), fix);
    });
  }

  it('throws at start-up for a class given to app.use', () => {
    expect(() => new Koa().use(SecretView)).to.throw(ImproperlyConfigured, 'HandlerView.asView()');
  });

  it('throws at start-up for asView of anything but a view class', () => {
    for (const wrong of [new SecretView(), SecretView.asView(), class {}, undefined]) {
      expect(() => asView(wrong)).to.throw(ImproperlyConfigured, 'subclass of APIView');
    }
  });
});
