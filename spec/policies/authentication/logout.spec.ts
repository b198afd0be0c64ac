import { APIView, logout, restFramework } from 'koa-rest-framework';
import session from 'koa-session';
import { appOf, clientOf } from '../../support/app.js';

describe('a request that has just been logged out', () => {
  it('has the unauthenticatedUser, as any anonymous one does', async () => {
    class LeaveView extends APIView {
      async post(request) {
        await logout(request);
        return { user: request.user, isAuthenticated: request.isAuthenticated };
      }
    }
    const app = appOf();
    app.use(session({}, app)).use(restFramework({ unauthenticatedUser: { id: 'guest' } }));
    app.use(LeaveView.asView());

    await clientOf(app)
      .post('/')
      .expect(200, { user: { id: 'guest' }, isAuthenticated: false });
  });
});
