import { expect } from 'chai';
import { APIView, AcceptHeaderVersioning, SimpleRouter } from 'koa-rest-framework';
import { DocsView, OpenAPIView } from 'koa-rest-framework/openapi';
import { openShop } from '../example-app/shop.js';
import { apiOf, listen } from '../support/app.js';
import { launchBrowser } from '../support/browser.js';

describe('the docs page in a browser', function () {
  this.timeout(120_000);
  let browser, server, page, outside, faults;

  before(async () => {
    browser = await launchBrowser();
  });
  after(() => browser?.close());
  afterEach(async () => {
    await page?.context().close();
    await server?.close();
  });

  /** Serves an app to a new page, which notes what it should not do, and reaches no other origin. */
  async function serve(app) {
    server = await listen(app);
    page = await (await browser.newContext({ baseURL: server.url })).newPage();
    page.setDefaultTimeout(60_000);
    [outside, faults] = [[], []];
    await page.route(
      (url) => url.origin !== server.url,
      (route) => (outside.push(route.request().url()), route.abort()),
    );
    page.on('pageerror', (error) => faults.push(error.message));
    await page.exposeFunction('noteViolation', (violation) => faults.push(violation));
    await page.addInitScript(`document.addEventListener('securitypolicyviolation', (event) =>
      noteViolation(event.violatedDirective + ' ' + event.blockedURI))`);
  }

  /** Runs an operation by "Try it out", and gives the response once the page shows it. */
  async function tryOut(tag, operationId, body?) {
    const block = page.locator(`#operations-${tag}-${operationId}`);
    await block.locator('.opblock-summary-control').click();
    await block.getByRole('button', { name: 'Try it out' }).click();
    if (body) await block.locator('textarea').fill(JSON.stringify(body));
    const [response] = await Promise.all([
      page.waitForResponse((each) => each.request().resourceType() === 'fetch'),
      block.getByRole('button', { name: 'Execute' }).click(),
    ]);
    await block.locator('.live-responses-table').waitFor();
    return response;
  }

  it('shows the bookshop and lists its books, with no outside request and no violation', async () => {
    await serve((await openShop()).app);
    await page.goto('/api/v1/docs/');

    expect((await tryOut('books', 'bookList')).status()).to.equal(200);

    expect(await page.locator('.info .title').innerText()).to.include('Bookshop');
    expect(await page.locator('.live-responses-table').innerText()).to.include('Frankenstein');
    expect({ outside, faults }).to.deep.equal({ outside: [], faults: [] });
  });

  it('creates a book with the credentials given under Authorize', async () => {
    await serve((await openShop()).app);
    await page.goto('/api/v2/docs/');
    await page.getByRole('button', { name: 'Authorize', exact: true }).click();
    await page.locator('input[name=username]').fill('bob');
    await page.locator('input[name=password]').fill('bob-pw');
    await page.locator('input[name=password]').press('Enter');
    await page.locator('.close-modal').click();

    const response = await tryOut('books', 'bookCreate', { title: 'Emma', author: 'Jane Austen' });

    expect(response.url()).to.equal(`${server.url}/api/v2/books/`);
    expect(await response.json()).to.include({ title: 'Emma', ownerId: 2 });
    expect({ outside, faults }).to.deep.equal({ outside: [], faults: [] });
  });

  it('sends the CSRF token for a user who is signed in', async () => {
    await serve((await openShop()).app);
    await page.request.post('/api/v1/auth/login/', {
      data: { username: 'alice', password: 'alice-pw' },
    });
    await page.goto('/api/v1/docs/');

    const response = await tryOut('books', 'bookCreate', { title: 'Emma', author: 'Jane Austen' });

    expect(await response.json()).to.include({ title: 'Emma', ownerId: 1 });
  });

  it('asks for its version in Accept, even where the answer has no body', async () => {
    class ResetView extends APIView {
      static schema = { input: null, output: null };
      post(request) {
        request.ctx.set('X-Version', request.version);
      }
    }
    const router = new SimpleRouter()
      .all('openapi', '/openapi.json', OpenAPIView.asView())
      .all('/docs', DocsView.asView())
      .all('/reset', ResetView.asView());
    await serve(apiOf({ versioning: AcceptHeaderVersioning }, router.routes()));
    await page.goto('/docs/?version=v2');

    const response = await tryOut('reset', 'resetPost');

    expect(await response.headerValue('X-Version')).to.equal('v2');
  });
});
