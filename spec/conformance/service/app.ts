import { randomUUID } from 'node:crypto';
import Router from '@koa/router';
import Koa from 'koa';
import {
  APIView,
  MemoryThrottleStore,
  restFramework,
  type BaseThrottleStore,
} from 'koa-rest-framework';
import session from 'koa-session';
import { authentication, authenticators } from './authentication.js';
import { dispatch } from './dispatch.js';
import { errors } from './errors.js';
import type { Library } from './libraries.js';
import { listing } from './listing.js';
import { permissions } from './permissions.js';
import { resources } from './resources.js';
import { throttleRates, throttling } from './throttling.js';
import { versioning } from './versioning.js';

/** The service that ../README.md describes. */
export function createService(
  library: Library,
  throttleStore: BaseThrottleStore = new MemoryThrottleStore(),
  Application = Koa,
) {
  class ResetView extends APIView {
    static override authenticators = [];

    async post() {
      await Promise.all([library.reset(), throttleStore.reset()]);
    }
  }

  const router = new Router().all('/_reset', ResetView.asView());
  const parts = [dispatch, errors, versioning, authentication, throttling];
  for (const part of [...parts, permissions(library), resources(library), listing(library)]) {
    router.use(part.routes());
  }

  const app = new Application({ keys: [randomUUID()] });
  const { basic, token } = authenticators;
  return app
    .use(session({ sameSite: 'lax' }, app))
    .use(restFramework({ authenticators: [basic, token], throttleRates, throttleStore }))
    .use(router.routes());
}
