import Router from '@koa/router';
import { expect } from 'chai';
import mount from 'koa-mount';
import { ImproperlyConfigured, restFramework } from 'koa-rest-framework';
import { appClient, appOf, clientOf } from '../support/app.js';
import { expectMisconfigured } from '../support/misconfiguration.js';
import { Refuse, viewOf } from '../support/views.js';

const SecretView = viewOf(() => 'secret');
const view = SecretView.asView();

describe('a misplaced restFramework()', () => {
  const closed = restFramework({ permissions: [Refuse] });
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
      'restFramework() after the view, in a route that is a regular expression',
      [new Router().get(/^\/a$/, view, closed).routes()],
      'above the routes',
    ],
    [
      'restFramework() on an exclusive router',
      [new Router({ exclusive: true }).use(closed).all('/a', view).routes()],
      'exclusive',
    ],
  ];
  for (const [mistake, middleware, fix] of mistakes) {
    it(`answers 500 to every request, and tells the app, for ${mistake}`, async () => {
      await expectMisconfigured(appClient(...middleware), fix);
    });
  }

  it('does not affect another route that is a regular expression', async () => {
    const router = new Router().get(/^\/a$/, view, closed).get(/^\/b$/, view);
    await appClient(router.routes()).get('/b').expect(200);
  });

  it('throws at start-up for restFramework() mounted with no view', () => {
    expect(() => mount('/api', restFramework())).to.throw(ImproperlyConfigured, 'mounted alone');
  });

  it('is found when restFramework() is added after the first request', async () => {
    const app = appOf(view);
    await clientOf(app).get('/').expect(200);

    app.use(closed);

    await clientOf(app).get('/').expect(500);
  });
});
