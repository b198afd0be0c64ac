import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import Koa from 'koa';
import { restFramework } from 'koa-rest-framework';
import supertest from 'supertest';

/** An app of the given middleware. The errors that it emits are kept in `errors`, not printed. */
export function appOf(...middleware) {
  const app = Object.assign(new Koa({ keys: ['a key for specs'] }), { errors: [] as Error[] });
  app.on('error', (error) => app.errors.push(error));
  for (const each of middleware) app.use(each);
  return app;
}

/** An app with `restFramework(settings)` ahead of the given middleware. */
export const apiOf = (settings, ...middleware) => appOf(restFramework(settings), ...middleware);

/** A supertest client for an app. It carries the `errors` of an app that `appOf` made. */
export const clientOf = (app) => Object.assign(supertest(app.callback()), { errors: app.errors });

/** A client for `appOf(...middleware)`. */
export const appClient = (...middleware) => clientOf(appOf(...middleware));

/** A client for `apiOf(settings, ...middleware)`. */
export const apiClient = (settings, ...middleware) => clientOf(apiOf(settings, ...middleware));

/** Serves an app on a free loopback port, for specs that need a socket of their own. */
export async function listen(app) {
  const server = createServer(app.callback()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const close = async () => {
    server.close().closeAllConnections();
    await once(server, 'close');
  };
  return { server, port, url: `http://127.0.0.1:${port}`, close };
}
