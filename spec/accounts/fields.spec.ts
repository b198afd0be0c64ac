import { expect } from 'chai';
import { LoginView, ObtainTokenView, restFramework, serializer } from 'koa-rest-framework';
import session from 'koa-session';
import { z } from 'zod';
import { checkerOf, documentOf } from '../openapi/support.js';
import { appOf, clientOf } from '../support/app.js';
import { NAMED } from '../support/envelopes.js';
import { routesOf } from '../support/routes.js';

const ada = { id: 1, email: 'ada@example.com', bio: null, passwordHash: 'secret' };
const options = {
  verify: (email, password) => (email === ada.email && password === 'right' ? ada : null),
  usernameField: 'email',
  userSerializer: serializer(z.object({ email: z.string(), bio: z.string().nullable() })),
  envelope: { name: 'user' },
};
const shown = { email: ada.email, bio: null };
const credentials = (password) => ({ user: { email: ada.email, password } });

async function open({ TokenView = ObtainTokenView, ...settings } = {}) {
  const app = appOf();
  app.use(session({}, app)).use(restFramework({ ...NAMED.settings, ...settings }));
  app.use(
    routesOf({
      '/token': TokenView.asView({ ...options, issueToken: () => 'the-key' }),
      '/login': LoginView.asView({ ...options, passwordField: 'pin' }),
    }),
  );
  return { client: clientOf(app), checker: checkerOf(await documentOf(app)) };
}

describe('credential views with their own fields and output', () => {
  it('give the user beside the token, uncached and as documented', async () => {
    const { client, checker } = await open();

    const response = await client
      .post('/token')
      .send(credentials('right'))
      .expect(200, { user: { ...shown, token: 'the-key' } })
      .expect('Cache-Control', 'no-store');

    checker.check(response);
    expect(() =>
      checker.check(Object.assign(response, { body: { user: { token: 'a' } } })),
    ).to.throw('must have required property');
    expect(checker.allows('post', '/token', credentials('right'))).to.equal(true);
    expect(checker.allows('post', '/token', { user: { username: 'a', password: 'b' } })).to.equal(
      false,
    );
  });

  it('give the user beside the CSRF token on login only', async () => {
    const { client, checker } = await open();

    const login = await client.post('/login').send({ user: { email: ada.email, pin: 'right' } });
    const get = await client.get('/login');

    expect(login.body.user).to.have.keys('email', 'bio', 'csrfToken');
    expect(get.body.user).to.have.keys('csrfToken');
    [login, get].forEach(checker.check);
  });

  it('name those fields in their errors, and count failures', async () => {
    const { client, checker } = await open({ authFailureRate: '1/min' });
    const post = (body) => client.post('/token').send(body);
    const errors = (...body) => ({ errors: { body } });

    await post({ user: { password: 'a' } }).expect(422, errors('email: A value is required.'));
    checker.check(
      await post(credentials('wrong')).expect(422, errors('The email or the password is wrong.')),
    );
    checker.check(await post(credentials('right')).expect(429));
  });

  it('keep their limit on the size of a body', async () => {
    const { client } = await open();

    await client
      .post('/token')
      .send(credentials('x'.repeat(200_000)))
      .expect(413);
  });

  it('withhold the token from a response that an override turns into an error', async () => {
    class TokenView extends ObtainTokenView {
      async post(request) {
        return Object.assign(await super.post(request), { status: 403 });
      }
    }
    const { client } = await open({ TokenView, envelope: { error: { data: '$errors' } } });

    await client.post('/token').send(credentials('right')).expect(403, { data: shown });
  });

  it('refuse one name for both fields at start-up', () => {
    expect(() => LoginView.asView({ ...options, passwordField: 'email' })).to.throw(
      'calls both of its fields "email"',
    );
  });
});
