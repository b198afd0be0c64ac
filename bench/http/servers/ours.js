// The built package, with its default settings, through its public entries.

import Router from '@koa/router';
import Koa from 'koa';
import { z } from 'zod';
import {
  APIView,
  DefaultRouter,
  IsAuthenticated,
  ModelViewSet,
  PageNumberPagination,
  TokenAuthentication,
  URLPathVersioning,
  UserRateThrottle,
  ViewSet,
  restFramework,
  serializer,
} from '../../../dist/index.js';
import { RedisThrottleStore } from '../../../dist/policies/throttling/redis/index.js';
import { GREETING, VERSIONS, findUser, order } from '../fixtures.js';

const serve = (router, settings) =>
  new Koa().use(restFramework(settings)).use(router.routes()).callback();

export function plain() {
  class HelloView extends APIView {
    get() {
      return GREETING;
    }
  }
  return serve(new Router().all('/hello', HelloView.asView()));
}

export function guarded({ redis, limits }) {
  class OrderView extends APIView {
    static permissions = [IsAuthenticated];

    get(request) {
      return order(request.params.id, request.version, request.user);
    }
  }
  return serve(new Router().all('/api/:version/orders/:id', OrderView.asView()), {
    versioning: new URLPathVersioning({ allowedVersions: VERSIONS }),
    authenticators: [new TokenAuthentication({ verify: findUser })],
    throttles: limits.map(
      ({ name, most, seconds }) =>
        new UserRateThrottle({ scope: name, rate: `${most}/${seconds}s` }),
    ),
    throttleStore: new RedisThrottleStore(redis),
  });
}

export async function resource() {
  const { PAGE_SIZE, bookInput, books, openBooks } = await import('../books.js');
  const { DrizzleSource } = await import('../../../dist/drizzle.js');
  const db = await openBooks();

  class BookViewSet extends ModelViewSet {
    static source = new DrizzleSource(db, books);
    static serializer = serializer(z.object({ id: z.int(), ...bookInput.shape }), {
      readOnly: ['id'],
    });
    static pagination = new PageNumberPagination({ pageSize: PAGE_SIZE });
  }
  const router = new DefaultRouter();
  router.register('books', BookViewSet);
  return serve(router);
}

/** Each viewset has a list route and a detail route, and the router has its root. */
export function routes({ count }) {
  class ThingViewSet extends ViewSet {
    list() {
      return [GREETING];
    }

    retrieve() {
      return GREETING;
    }
  }
  const router = new DefaultRouter();
  for (let left = Math.ceil((count - 1) / 2) - 1; left >= 0; left--) {
    router.register(`things-${left}`, ThingViewSet, { basename: `thing-${left}` });
  }
  return serve(router);
}
