import { expect } from 'chai';
import {
  BaseAuthentication,
  BasePermission,
  IsAuthenticated,
  LoginView,
  LogoutView,
  ObtainTokenView,
  TokenAuthentication,
} from 'koa-rest-framework';
import { apiOf } from '../support/app.js';
import { orderRoutes } from '../support/orders.js';
import { PingView, documentOf, operationsOf } from './support.js';

describe('the security of', () => {
  const verify = () => null;
  const authenticators = [new TokenAuthentication({ verify })];
  const closed = { authenticators, permissions: [IsAuthenticated] };
  class Custom extends BaseAuthentication {
    authenticate() {
      return null;
    }
  }

  it('a view with no authenticators is empty', async () => {
    expect((await operationsOf(PingView.asView())).get.security).to.eql([]);
  });

  it('signing in is empty, whatever the settings', async () => {
    const obtain = ObtainTokenView.asView({ verify, issueToken: () => 'key' });
    for (const view of [obtain, LoginView.asView({ verify })]) {
      expect((await operationsOf(view, closed)).post.security).to.eql([]);
    }
  });

  it('asking for a CSRF token, and of signing out, is the session if there is one', async () => {
    const { get } = await operationsOf(LoginView.asView({ verify }), closed);
    const { post } = await operationsOf(LogoutView.asView(), closed);
    expect(get.security).to.eql([{ session: [] }, {}]);
    expect(post.security).to.eql([{ session: [], csrfToken: [] }, {}]);
  });

  it('an open view is optional, even if its authenticator is not described', async () => {
    const { get } = await operationsOf(PingView.asView({ authenticators: [Custom] }));
    expect(get.security).to.eql([{}]);
  });

  it('an authenticator that is not described follows its challenge', async () => {
    class Challenging extends Custom {
      authenticateHeader() {
        return 'Bearer realm="shop"';
      }
    }
    const { get } = await operationsOf(PingView.asView({ authenticators: [Challenging] }), closed);
    expect(get.security).to.eql([{ bearer: [] }]);
  });

  it("a write to a row is required under an object permission of the app's own", async () => {
    class IsOwner extends BasePermission {
      hasObjectPermission(request) {
        return request.isAuthenticated;
      }
    }
    const app = apiOf({ authenticators, permissions: [IsOwner] }, orderRoutes());
    const { paths } = await documentOf(app);
    expect(paths['/orders/{id}/'].patch.security).to.eql([{ token: [] }]);
    expect(paths['/orders/'].post.security).to.eql([{ token: [] }, {}]);
  });
});
