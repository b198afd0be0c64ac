import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import Koa from 'koa';
import supertest from 'supertest';

/** An app of the given middleware. What its `error` event hears is kept in `errors`, not printed. */
export function appOf(...middleware) {
  const app = Object.assign(new Koa({ keys: ['a key for specs'] }), { errors: [] as Error[] });
  app.on('error', (error) => app.errors.push(error));
  for (const each of middleware) app.use(each);
  return app;
}

/** A supertest client for an app. */
export const clientOf = (app) => supertest(app.callback());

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
