import { expect } from 'chai';
import { openShop } from '../example-app/shop.js';
import {
  answered,
  button,
  descriptionOf,
  formOf,
  hasFocus,
  navigated,
  send,
  shownData,
  useTabs,
} from './tab.js';

async function signIn(page, username, password = `${username}-pw`) {
  await button(page.getByRole('banner'), 'Sign in').first().click();
  await page.getByLabel('Username').fill(username);
  await page.getByLabel('Password').fill(password);
  await button(page.getByRole('dialog'), 'Sign in').click();
}

describe('the bookshop in a browser', function () {
  this.timeout(90_000);
  const openTab = useTabs();

  async function visit(path, username, options) {
    const shop = await openShop();
    const page = await openTab(shop.app, options);
    await page.goto(path);
    if (username) await navigated(page, () => signIn(page, username));
    return { page, api: await shop.client() };
  }
  const follow = (page, name) =>
    navigated(page, () => page.getByRole('link', { name }).first().click());
  const titles = async (page) => (await shownData(page)).results.map(({ title }) => title);

  it('lets a user sign in, create a book, mend an error, edit it, page to it and delete it', async () => {
    const { page, api } = await visit('/', 'alice');
    await follow(page, /\/books\/$/);

    const create = formOf(page, 'POST');
    await create.getByLabel('title').fill('Walden');
    await create.getByLabel('author').fill('Thoreau');
    await create.getByLabel('isbn').fill('123');
    await create.getByLabel('genre').selectOption('science');
    await create.getByLabel('priceCents').fill('1200');
    await create.getByLabel('inStock').setChecked(false);
    expect(await send(page, 'POST')).to.equal('400 Bad Request');
    expect(await descriptionOf(create.getByLabel('isbn'))).to.equal('An ISBN is 13 digits.');
    expect(await hasFocus(create.getByLabel('isbn'))).to.equal(true);

    await create.getByLabel('isbn').fill('9780000000002');
    expect(await send(page, 'POST')).to.equal('201 Created');
    expect(await descriptionOf(create.getByLabel('isbn'))).to.equal('');
    const created = { title: 'Walden', genre: 'science', priceCents: 1200, inStock: false };
    expect((await api.get('/api/v1/books/13/')).body).to.include(created);

    await follow(page, /\/books\/13\/$/);
    await formOf(page, 'PUT').getByLabel('author').fill('Henry David Thoreau');
    expect(await send(page, 'PUT')).to.equal('200 OK');
    expect(await shownData(page)).to.include({ ...created, author: 'Henry David Thoreau' });

    await follow(page, 'Book List');
    await follow(page, 'Next');
    expect(await titles(page))
      .to.have.length(3)
      .and.include('Walden');

    await follow(page, /\/books\/13\/$/);
    await button(page, 'Delete…').click();
    await button(page, 'Cancel').click();
    await api.get('/api/v1/books/13/').expect(200);
    await button(page, 'Delete…').click();
    expect(await answered(page, () => button(page, 'Delete').click())).to.equal('204 No Content');
    await api.get('/api/v1/books/13/').expect(404);
    expect(await page.locator('#forms').count()).to.equal(0);

    await navigated(page, () => button(page, 'Sign out').click());
    await page.goto('/api/v1/books/');
    expect(await page.getByRole('banner').innerText()).to.include('Sign in');
    expect(await page.locator('#forms').count()).to.equal(0);
  });

  it('says why signing in failed', async () => {
    const { page, api } = await visit('/api/v1/books/');
    const { body } = await api
      .post('/api/v1/auth/login/')
      .send({ username: 'alice', password: 'wrong' });

    await signIn(page, 'alice', 'wrong');

    await page.getByRole('alert').getByText(body.non_field_errors[0]).waitFor();
    expect(new URL(page.url()).search).to.equal('');
  });

  it('patches only what was changed, from the form or the raw editor, and refills the forms', async () => {
    const { page } = await visit('/api/v1/books/1/', 'alice');
    const bodies = [];
    page.on('request', (request) => bodies.push(request.postDataJSON()));
    const patch = formOf(page, 'PATCH');

    await patch.locator('summary').click();
    await patch.getByLabel('inStock').uncheck();
    await send(page, 'PATCH');
    await patch.getByLabel('priceCents').fill('5');
    await patch.getByRole('radio', { name: 'Raw' }).check();
    expect(JSON.parse(await patch.getByLabel('Body').inputValue())).to.eql({ priceCents: 5 });
    await patch.getByLabel('Body').fill('{ "title": "" }');
    expect(await send(page, 'PATCH')).to.equal('400 Bad Request');
    expect(await patch.getByRole('alert').textContent()).to.include('title: ');
    await patch.getByLabel('Body').fill('{ "title": "Emma" }');
    await send(page, 'PATCH');

    expect(bodies).to.eql([{ inStock: false }, { title: '' }, { title: 'Emma' }]);
    expect(await formOf(page, 'PUT').getByLabel('title').inputValue()).to.equal('Emma');
  });

  it('searches, orders and filters from the first page, with a tidy address', async () => {
    const { page } = await visit('/api/v1/books/?page=2');

    await page.getByRole('searchbox').fill('histor');
    await page.getByLabel('Order by').selectOption('-priceCents');
    await navigated(page, () => button(page, 'Apply').click());
    expect(new URL(page.url()).search).to.equal('?search=histor&ordering=-priceCents');
    expect(await titles(page)).to.eql(['The Histories', 'The Chemical History of a Candle']);

    await page.locator('summary', { hasText: 'Filters' }).click();
    await page.getByLabel('genre', { exact: true }).selectOption('science');
    await navigated(page, () => button(page, 'Apply filters').click());
    expect(await titles(page)).to.eql(['The Chemical History of a Candle']);
  });

  it('can be worked by keyboard alone', async () => {
    const { page, api } = await visit('/api/v1/books/1/');
    const { keyboard } = page;
    async function tabTo(target) {
      for (let presses = 0; !(await hasFocus(target)); presses++) {
        expect(presses, `presses of Tab to reach ${target}`).to.be.below(40);
        await keyboard.press('Tab');
      }
    }

    await tabTo(page.getByRole('link', { name: 'Skip to the response' }));
    await tabTo(button(page, 'Sign in'));
    await keyboard.press('Enter');
    await keyboard.type('alice');
    await keyboard.press('Tab');
    await keyboard.type('alice-pw');
    await navigated(page, () => keyboard.press('Enter'));

    await tabTo(page.getByRole('link', { name: 'Go to the forms' }));
    await keyboard.press('Enter');
    await tabTo(formOf(page, 'PATCH').locator('summary'));
    await keyboard.press('Enter');
    await tabTo(formOf(page, 'PATCH').getByLabel('title'));
    await keyboard.type('Persuasion');
    expect(await answered(page, () => keyboard.press('Enter'))).to.equal('200 OK');
    expect(await hasFocus(page.getByRole('region', { name: 'Response' }))).to.equal(true);
    expect((await shownData(page)).title).to.equal('Persuasion');

    await tabTo(button(page, 'Delete…'));
    await keyboard.press('Enter');
    expect(await hasFocus(button(page, 'Cancel'))).to.equal(true);
    await keyboard.press('Escape');
    expect(await hasFocus(button(page, 'Delete…'))).to.equal(true);
    await keyboard.press('Enter');
    await tabTo(button(page, 'Delete'));
    await answered(page, () => keyboard.press('Enter'));
    await api.get('/api/v1/books/1/').expect(404);
  });

  it('fits the narrowest phone, with a label on every control', async () => {
    const { page } = await visit('/api/v1/', 'alice', { viewport: { width: 320, height: 640 } });

    for (const path of ['/api/v1/books/?genre=poetry', '/api/v1/books/1/']) {
      await page.goto(path);
      expect(await page.evaluate('document.documentElement.scrollWidth')).to.equal(320);
      const labels = await page
        .locator('input:not([type=hidden]), select, textarea')
        .evaluateAll((all) => all.map((each) => each.labels.length));
      expect(new Set(labels)).to.have.keys(1);
    }
  });

  it("follows the system's choice of light or dark", async () => {
    const { page } = await visit('/api/v1/');
    const brightness = async (colorScheme) => {
      await page.emulateMedia({ colorScheme });
      return Number(
        /\d+/.exec(await page.evaluate('getComputedStyle(document.body).backgroundColor')),
      );
    };

    expect(await brightness('light')).to.be.above(200);
    expect(await brightness('dark')).to.be.below(50);
  });
});
