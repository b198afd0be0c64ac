import { expect } from 'chai';
import { APIView, SessionAuthentication, login, restFramework } from 'koa-rest-framework';
import session from 'koa-session';
import { appOf, clientOf } from '../support/app.js';
import { CSRF_TOKEN, SESSION, SESSION_USER } from './samples.js';

class AccountView extends APIView {
  get = (request) => ({ id: request.user?.id ?? null });
  put = this.get;
  post = (request) => login(request, SESSION_USER);
}

describe('the stored format of a session', () => {
  let client, user, saved;
  beforeEach(() => {
    user = SESSION_USER;
    const store = {
      get: async (id) => (id === 'stored' ? structuredClone(SESSION) : undefined),
      set: async (_id, data) => void (saved = data),
      destroy: async () => {},
    };
    const getUser = (id) => (id === user.id ? user : null);
    const app = appOf();
    app.use(session({ store, signed: false }, app));
    app.use(restFramework({ authenticators: [new SessionAuthentication({ getUser })] }));
    client = clientOf(app.use(AccountView.asView()));
  });
  const send = (method) => client[method]('/').set('Cookie', 'koa.sess=stored');

  it('names its user, until their stamp changes', async () => {
    await send('get').expect(200, { id: 1 });

    user = { ...user, sessionStamp: 'another' };
    await send('get').expect(200, { id: null });
  });

  it('verifies the CSRF token that was handed out with it, and no other', async () => {
    await send('put').set('X-CSRFToken', CSRF_TOKEN).expect(200, { id: 1 });
    await send('put')
      .set('X-CSRFToken', `A${CSRF_TOKEN.slice(1)}`)
      .expect(403);
  });

  it('is what a login writes', async () => {
    await client.post('/').expect(204);

    const { csrfSecret } = saved.restFramework;
    expect(csrfSecret).to.match(/^[\w-]{43}$/);
    expect(saved.restFramework).to.deep.equal({ ...SESSION.restFramework, csrfSecret });
  });
});
