import Router from '@koa/router';
import {
  AnonRateThrottle,
  BaseThrottle,
  ScopedRateThrottle,
  SimpleRateThrottle,
  UserRateThrottle,
  type APIRequest,
  type PolicyList,
} from 'koa-rest-framework';
import { FiveMethods } from './five-methods.js';

export const throttleRates = {
  anon: '3/min',
  user: '3/min',
  uploads: '3/min',
  contacts: '1/min',
  burst: '2/min',
  sustained: '4/hour',
  keyed: '2/min',
};

class KeyedThrottle extends SimpleRateThrottle {
  override scope = 'keyed';

  getKey(request: APIRequest) {
    return request.get('X-Api-Key') || null;
  }
}

class ClosedThrottle extends BaseThrottle {
  allowRequest() {
    return false;
  }
}

const burst = new UserRateThrottle({ scope: 'burst' });
const sustained = new UserRateThrottle({ scope: 'sustained' });

const view = (throttles: PolicyList<BaseThrottle>, throttleScope?: string) =>
  FiveMethods.asView({ throttles, throttleScope });

export const throttling = new Router({ prefix: '/throttle' })
  .all('/anon/', view([AnonRateThrottle]))
  .all('/user/', view([UserRateThrottle]))
  .all('/user-too/', view([UserRateThrottle]))
  .all('/upload-a/', view([ScopedRateThrottle], 'uploads'))
  .all('/upload-b/', view([ScopedRateThrottle], 'uploads'))
  .all('/contact/', view([ScopedRateThrottle], 'contacts'))
  .all('/unscoped/', view([ScopedRateThrottle]))
  .all('/pair/', view([burst, sustained]))
  .all('/sustained/', view([sustained]))
  .all('/keyed/', view([KeyedThrottle]))
  .all('/closed/', view([ClosedThrottle]));
