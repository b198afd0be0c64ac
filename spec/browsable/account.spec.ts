import Router from '@koa/router';
import { expect } from 'chai';
import { LoginView, LogoutView, SessionAuthentication, restFramework } from 'koa-rest-framework';
import { BrowsableAPIRenderer } from 'koa-rest-framework/browsable';
import session from 'koa-session';
import { sessions } from '../../example-app/database/schema.js';
import { openShop } from '../example-app/shop.js';
import { appOf } from '../support/app.js';
import { WhoView, as, byId, byPassword, token } from '../support/policies.js';
import { part, tags, textOf, visitorOf } from './pages.js';

const headerOf = (html) => part(html, 'header');
const accountUrls = (html) =>
  tags(headerOf(html), '\\w+').flatMap((each) => each['data-url'] ?? []);
const csrfTokenIn = (html) => tags(html, 'body')[0]['data-csrf-token'];

/** Two unnamed sign-in routes and a named one, and a view near the second. */
function visitorWith(
  options,
  authenticators = [token, new SessionAuthentication({ getUser: byId })],
) {
  const login = LoginView.asView({ verify: byPassword });
  const router = new Router()
    .all('/staff/login', login)
    .all('/shop/login', login)
    .all('side-door', '/door', login)
    .all('/shop/logout', LogoutView.asView())
    .all('/shop/who', WhoView.asView());
  const app = appOf();
  const renderers = [new BrowsableAPIRenderer(options)];
  return visitorOf(
    app
      .use(session({}, app))
      .use(restFramework({ renderers, authenticators }))
      .use(router.routes()),
  );
}

describe('signing in to the browsable API', () => {
  it('is offered to a visitor, for whom no session is started', async () => {
    const { app, db } = await openShop();

    const { text, headers } = await visitorOf(app).get('/api/v2/me/').expect(401);

    expect(accountUrls(text)).to.eql(['/api/v2/auth/login/']);
    expect(headers).not.to.have.property('set-cookie');
    expect(await db.$count(sessions)).to.equal(0);
  });

  it('gives pages that name the user and hold a good CSRF token, and leave the session alone', async () => {
    const visitor = visitorOf((await openShop()).app);
    await visitor
      .post('/api/v1/auth/login/')
      .send({ username: 'alice', password: 'alice-pw' })
      .expect(200);

    const { text, headers } = await visitor
      .get('/api/v1/books/')
      .expect('Cache-Control', 'no-store');

    expect(textOf(headerOf(text))).to.include('Signed in as alice');
    expect(headers).not.to.have.property('set-cookie');
    expect(text.split(csrfTokenIn(text))).to.have.length(2);
    await visitor.post(accountUrls(text)[0]).expect(403);
    await visitor.post(accountUrls(text)[0]).set('X-CSRFToken', csrfTokenIn(text)).expect(204);
    await visitor.get('/api/v1/me/').expect(401);
  });

  it('goes through the nearest LoginView, unless a route is named or it is switched off', async () => {
    const urls = async (options) =>
      accountUrls((await visitorWith(options).get('/shop/who').expect(200)).text);

    expect(await urls({})).to.eql(['/shop/login']);
    expect(await urls({ loginRoute: 'side-door' })).to.eql(['/door']);
    expect(await urls({ loginRoute: null })).to.eql([]);
  });

  it('is not offered by a view that reads no session', async () => {
    expect(accountUrls((await visitorWith({}, [token]).get('/shop/who').expect(200)).text)).to.eql(
      [],
    );
  });

  it('names a user of other credentials as the app wishes, with no way to sign out', async () => {
    const visitor = visitorWith({ userLabel: ({ id }) => `<${id}>` });

    const { text } = await visitor.get('/shop/who').set(as('bob'));

    expect(textOf(headerOf(text))).to.include('Signed in as <bob>');
    expect(accountUrls(text)).to.eql([]);
    expect(csrfTokenIn(text)).to.equal(undefined);
  });
});
