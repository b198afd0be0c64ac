import {
  APIView,
  BaseAuthentication,
  BasicAuthentication,
  IsAuthenticated,
  NotAuthenticated,
  TokenAuthentication,
} from 'koa-rest-framework';
import { appClient } from '../../support/app.js';

describe('a Bearer challenge', () => {
  const verify = (key) => (key === 'good' ? { id: 1 } : null);
  const bearer = new TokenAuthentication({ keyword: 'Bearer', verify });
  const later = new TokenAuthentication({
    keyword: 'Bearer',
    verify: (key) => Promise.resolve(verify(key)),
  });
  const basic = new BasicAuthentication({ verify: () => null });
  class Silent extends BaseAuthentication {
    authenticate() {
      return null;
    }
  }
  class RefusingView extends APIView {
    get() {
      throw new NotAuthenticated();
    }
  }
  const NO_ERROR = 'Bearer charset="US-ASCII"';
  const INVALID = 'Bearer error="invalid_token"';

  for (const [title, authenticators, sent, status, challenge] of [
    ['has a parameter, and no error, without a token', [bearer], '', 401, NO_ERROR],
    ['has no error for another scheme', [bearer, basic], 'Basic YTpi', 401, NO_ERROR],
    ['does not blame a good token', [bearer], 'Bearer good', 401, NO_ERROR],
    ['says that a token is bad', [bearer], 'bearer bad', 401, INVALID],
    ['says that a header is malformed', [bearer], 'Bearer a b', 401, /error="invalid_request"/],
    ["follows the first's", [basic, bearer], 'Bearer bad', 401, `Basic realm="api", ${INVALID}`],
    ['leaves the status to the first authenticator', [Silent, later], 'Bearer bad', 403, INVALID],
    ['is not added until it refuses', [basic, bearer], '', 401, 'Basic realm="api"'],
    ['is not that of Token', [new TokenAuthentication({ verify })], 'Token bad', 401, 'Token'],
  ]) {
    it(title, () =>
      appClient(RefusingView.asView({ authenticators, permissions: [IsAuthenticated] }))
        .get('/')
        .set('Authorization', sent)
        .expect(status)
        .expect('WWW-Authenticate', challenge),
    );
  }
});
