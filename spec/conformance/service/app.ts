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
import { permissions } from './permissions.js';
import { throttleRates, throttling } from './throttling.js';
import { versioning } from './versioning.js';

/** The service that ../README.md describes. */
export function createService(throttleStore: BaseThrottleStore = new MemoryThrottleStore()) {
  class ResetView extends APIView {
    static override authenticators = [];

    async post() {
      await throttleStore.reset();
    }
  }

  const router = new Router().all('/_reset', ResetView.asView());
  for (const part of [dispatch, errors, versioning, authentication, permissions, throttling]) {
    router.use(part.routes());
  }

  const app = new Koa({ keys: [randomUUID()] });
  const { basic, token } = authenticators;
  return app
    .use(session({ sameSite: 'lax' }, app))
    .use(restFramework({ authenticators: [basic, token], throttleRates, throttleStore }))
    .use(router.routes());
}
