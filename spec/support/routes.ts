import Router from '@koa/router';
import { SimpleRouter } from 'koa-rest-framework';

/** Middleware that routes every method of each path, given as `{ '/path': View.asView() }`. */
export function routesOf(views) {
  const router = new Router();
  for (const [path, view] of Object.entries(views)) router.all(path, view);
  return router.routes();
}

/** Middleware that routes one viewset. It takes the arguments of `SimpleRouter.register`. */
export function viewSetRoutes(...registration) {
  const router = new SimpleRouter();
  router.register(...registration);
  return router.routes();
}
