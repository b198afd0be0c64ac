import Router from '@koa/router';
import {
  APIResponse,
  APIView,
  AuthenticationFailed,
  BaseAuthentication,
  BasicAuthentication,
  IsAuthenticated,
  ObtainTokenView,
  SessionAuthentication,
  TokenAuthentication,
  getCsrfToken,
  login,
  logout,
  type APIRequest,
} from 'koa-rest-framework';
import { FiveMethods } from './five-methods.js';
import { byId, byPassword, byToken, nameOf } from './users.js';

class QueryAuthentication extends BaseAuthentication {
  authenticate({ queryParams }: APIRequest) {
    if (!queryParams.token) return null;
    const user = byToken(queryParams.token);
    if (!user || user.isActive === false) throw new AuthenticationFailed('Custom: unknown token.');
    return { user };
  }
}

export const authenticators = {
  basic: new BasicAuthentication({ verify: byPassword }),
  realm: new BasicAuthentication({ verify: byPassword, realm: 'back office' }),
  token: new TokenAuthentication({ verify: byToken }),
  bearer: new TokenAuthentication({ verify: byToken, keyword: 'Bearer' }),
  session: new SessionAuthentication({ getUser: byId }),
  query: new QueryAuthentication(),
};
const { basic, token, session, query } = authenticators;

const CHAINS = {
  ...Object.fromEntries(Object.entries(authenticators).map(([name, only]) => [name, [only]])),
  'basic-token': [basic, token],
  'token-basic': [token, basic],
  'session-basic': [session, basic],
  'token-session': [token, session],
  'query-token': [query, token],
  'token-query': [token, query],
  none: [],
};

class WhoView extends FiveMethods {
  static override permissions = [IsAuthenticated];

  override answer(request: APIRequest) {
    const used = Object.entries(authenticators).find(
      ([, each]) => each === request.successfulAuthenticator,
    );
    return { user: nameOf(request), via: used?.[0] ?? null };
  }
}

class SignInView extends APIView {
  static override authenticators = [];

  async post(request: APIRequest) {
    const { username, password } = Object(request.data);
    const user = await this.verifyCredentials(request, () => byPassword(username, password));
    if (!user) return new APIResponse({ detail: 'Custom: login refused.' }, { status: 400 });
    await login(request, user);
    return { user: user.id, csrfToken: getCsrfToken(request) };
  }
}

class SignOutView extends APIView {
  static override authenticators = [session];
  static override permissions = [IsAuthenticated];

  post(request: APIRequest) {
    return logout(request);
  }
}

export const authentication = new Router({ prefix: '/auth' })
  .all('/optional/', WhoView.asView({ authenticators: [token, basic, session], permissions: [] }))
  .all('/login/', SignInView.asView())
  .all('/logout/', SignOutView.asView())
  .all(
    '/obtain-token/',
    ObtainTokenView.asView({ verify: byPassword, issueToken: ({ id }) => byId(id)!.token }),
  );

for (const [name, chain] of Object.entries(CHAINS)) {
  authentication.all(`/${name}/`, WhoView.asView({ authenticators: chain }));
}
