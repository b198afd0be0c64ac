import Router from '@koa/router';
import { expect } from 'chai';
import { JSONRenderer, LoginView, SessionAuthentication, restFramework } from 'koa-rest-framework';
import { BrowsableAPIRenderer } from 'koa-rest-framework/browsable';
import session from 'koa-session';
import { apiOf, appOf } from '../support/app.js';
import { CODED, NAMED, article, articleRoutes } from '../support/envelopes.js';
import { renderers } from './pages.js';
import { button, descriptionOf, formOf, navigated, send, shownData, useTabs } from './tab.js';

describe('the browsable API of views with envelopes, in a browser', function () {
  this.timeout(90_000);
  const openTab = useTabs();

  async function visit(path, { settings, envelope = {} } = NAMED) {
    const page = await openTab(apiOf({ renderers, ...settings }, articleRoutes({ envelope })));
    await page.goto(path);
    return page;
  }

  it('shows an error on its field, then sends the form in its wrapper', async () => {
    const page = await visit('/articles/');
    const title = formOf(page, 'POST').locator('[name=title]');

    expect(await send(page, 'POST')).to.match(/^422/);
    expect(await shownData(page)).to.eql({ errors: { body: ['title: A value is required.'] } });
    expect(await descriptionOf(title)).to.equal('A value is required.');

    await title.fill('Four');
    expect(await send(page, 'POST')).to.equal('201 Created');
    expect(await shownData(page)).to.eql({ article: article(4, 'Four') });
  });

  it('fills the fields and the raw editor in from a wrapped record', async () => {
    const page = await visit('/articles/2/', { ...CODED, envelope: { name: 'article' } });
    const form = formOf(page, 'PUT');
    const raw = async () => JSON.parse(await form.getByLabel('Body').inputValue());

    expect(await form.locator('[name=title]').inputValue()).to.equal('Two');
    expect(await raw()).to.eql({ article: { title: 'Two', stars: 0 } });

    await form.locator('[name=stars]').fill('4');
    await form.getByText('Raw', { exact: true }).click();
    expect(await send(page, 'PUT')).to.equal('200 OK');
    expect((await shownData(page)).data).to.eql({ article: article(2, 'Two', 4) });
  });

  it('links to the next page, and shows an error on its filter', async () => {
    const page = await visit('/articles/');

    await navigated(page, () => page.getByRole('link', { name: 'Next' }).click());
    expect(await shownData(page)).to.eql({ articles: [article(3, 'Three')], articlesCount: 3 });

    await page.goto('/articles/?stars=many');
    expect(await descriptionOf(page.locator('.query [name=stars]'))).to.include('Give a number.');
  });

  for (const [found, options] of [
    ['nearest', {}],
    ['named', { loginRoute: 'login' }],
  ]) {
    it(`signs in with the fields and the wrapper of the ${found} login view`, async () => {
      const ada = { id: 1, email: 'ada@example.com' };
      const login = LoginView.asView({
        verify: (email, password) => (email === ada.email && password === 'right' ? ada : null),
        usernameField: 'email',
        envelope: { name: 'user' },
      });
      const app = appOf();
      const settings = {
        ...NAMED.settings,
        renderers: [JSONRenderer, new BrowsableAPIRenderer(options)],
        authenticators: [new SessionAuthentication({ getUser: () => ada })],
      };
      app.use(session({}, app)).use(restFramework(settings));
      app.use(new Router().all('login', '/login', login).routes()).use(articleRoutes());
      const page = await openTab(app);
      await page.goto('/articles/');
      const dialog = page.locator('#sign-in');

      await button(page, 'Sign in').click();
      await dialog.getByLabel('Email').fill(ada.email);
      await dialog.getByLabel('Password').fill('wrong');
      await button(dialog, 'Sign in').click();
      await dialog.getByText('The email or the password is wrong.').waitFor();
      await dialog.getByLabel('Password').fill('right');
      await navigated(page, () => button(dialog, 'Sign in').click());

      expect(await page.locator('.user strong').textContent()).to.equal(ada.email);
    });
  }
});
