import type { IncomingMessage, ServerResponse } from 'node:http';
import Router from '@koa/router';
import Koa, { type Middleware } from 'koa';
import { ImproperlyConfigured, checkOptions } from '../core/option-validators.js';
import type { User } from '../http/user.js';
import { checkUser, forcedIdentities } from '../policies/authentication/base.js';
import { type APIView, isViewClass } from '../views/api-view.js';
import type { Settings } from '../views/options.js';
import { restFramework } from '../views/rest-framework.js';

/** What `testApp` needs of a Koa app. */
interface App {
  callback(): (req: IncomingMessage, res: ServerResponse) => Promise<void>;
}

/** What `testApp` takes. */
export interface TestAppOptions {
  /** Every request comes from this user, and no authenticator runs. */
  user?: User | null | undefined;
  /** `request.auth` beside that user. */
  auth?: unknown;
  /** For a single view: what `restFramework()` would be given. */
  settings?: Settings;
  /** For a single view: its route, such as `/orders/:id`. By default it answers every path. */
  path?: string;
}

/**
 * Returns a request listener for supertest, from an app, a view class or a view's middleware. The
 * user is tied to that listener's requests, so nothing that a client sends can impersonate one.
 *
 * @example
 * await supertest(testApp(app, { user: alice })).get('/api/v1/me/').expect(200);
 */
export function testApp(
  target: App | (new () => APIView) | Middleware,
  options: TestAppOptions = {},
): (req: IncomingMessage, res: ServerResponse) => void {
  checkOptions('testApp()', options, ['user', 'auth', 'settings', 'path']);
  const { user, auth, settings, path } = options;
  if (user) checkUser(user, 'The caller of testApp()');
  else if (auth !== undefined) {
    throw new ImproperlyConfigured('testApp() needs a "user" for "auth".');
  }
  if (typeof target !== 'function' && !('callback' in Object(target))) {
    throw new ImproperlyConfigured(
      'testApp() takes an app, a view class or middleware. For a router, give router.routes().',
    );
  }
  if (typeof target !== 'function' && (settings || path)) {
    throw new ImproperlyConfigured('testApp() takes "settings" and "path" for a view, not an app.');
  }

  const handle = (typeof target === 'function' ? appFor(target, options) : target).callback();
  return (req, res) => {
    if (user) forcedIdentities.set(req, { user, auth });
    void handle(req, res);
  };
}

function appFor(view: (new () => APIView) | Middleware, { settings, path }: TestAppOptions): App {
  const middleware = isViewClass(view) ? view.asView() : (view as Middleware);
  const app = new Koa().use(restFramework(settings));
  return app.use(path ? new Router().all(path, middleware).routes() : middleware);
}
