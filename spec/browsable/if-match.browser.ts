import { expect } from 'chai';
import { APIException, UpdateAPIView } from 'koa-rest-framework';
import { useLedger } from '../generics/ledger.js';
import { apiOf } from '../support/app.js';
import { routesOf, viewSetRoutes } from '../support/routes.js';
import { renderers } from './pages.js';
import { answered, button, formOf, send, useTabs } from './tab.js';

describe("the forms of a transactional row's page in a browser", function () {
  this.timeout(90_000);
  const ledger = useLedger();
  const openTab = useTabs();
  const STALE = '412 Precondition Failed';

  async function visit(routes, path = '/accounts/1/') {
    const page = await openTab(apiOf({ renderers }, routes));
    await page.goto(path);
    return page;
  }
  const routed = (ViewSet, requireIfMatch = true) =>
    viewSetRoutes('accounts', Object.assign(class extends ViewSet {}, { requireIfMatch }), {
      basename: 'account',
    });
  const names = async () =>
    (await ledger.query('select name from accounts')).map(({ name }) => name);
  const changeElsewhere = () => ledger.query(`update accounts set name = 'theirs'`);

  async function open(page, method) {
    const form = formOf(page, method);
    if ((await form.getAttribute('open')) === null) await form.locator('summary').click();
    return form;
  }

  async function save(page, method, field, value) {
    await (await open(page, method)).locator(`[name=${field}]`).fill(value);
    return send(page, method);
  }

  async function saveRaw(page, method, data) {
    const form = await open(page, method);
    if (await form.locator('.switch').count()) await form.getByText('Raw', { exact: true }).click();
    await form.getByLabel('Body').fill(JSON.stringify(data));
    return send(page, method);
  }

  async function remove(page) {
    await button(page, 'Delete…').click();
    return answered(page, () => button(page, 'Delete').click());
  }

  it('save again and again under requireIfMatch, after a 400 too', async () => {
    const page = await visit(routed(ledger.Accounts));

    expect(await save(page, 'PUT', 'name', 'second')).to.equal('200 OK');
    expect(await save(page, 'PATCH', 'low', 'many')).to.equal('400 Bad Request');
    expect(await save(page, 'PATCH', 'low', '3')).to.equal('200 OK');
    expect(await saveRaw(page, 'PATCH', { name: 'third' })).to.equal('200 OK');
    expect(await names()).to.eql(['third']);
    expect(await remove(page)).to.equal('204 No Content');
    expect(await names()).to.eql([]);
  });

  it('are refused on a stale page, and keep what was typed, until it is reloaded', async () => {
    const page = await visit(routed(ledger.Accounts, false));
    await changeElsewhere();

    expect(await save(page, 'PUT', 'name', 'mine')).to.equal(STALE);
    expect(await page.getByRole('alert').first().textContent()).to.include('Reload the page');
    expect(await formOf(page, 'PUT').locator('[name=name]').inputValue()).to.equal('mine');
    expect(await send(page, 'PUT')).to.equal(STALE);
    expect(await saveRaw(page, 'PATCH', { name: 'mine' })).to.equal(STALE);
    expect(await remove(page)).to.equal(STALE);
    expect(await page.locator('#confirm .alert').textContent()).to.include('Reload the page');
    expect(await names()).to.eql(['theirs']);

    await page.reload();
    expect(await save(page, 'PUT', 'name', 'mine')).to.equal('200 OK');
  });

  it('renew the version after a save that returns no body', async () => {
    class Accounts extends ledger.Accounts {
      async update(request) {
        await super.update(request);
      }
    }
    const page = await visit(routed(Accounts));

    expect(await save(page, 'PUT', 'name', 'second')).to.equal('204 No Content');
    expect(await save(page, 'PUT', 'name', 'third')).to.equal('204 No Content');
    await changeElsewhere();
    expect(await save(page, 'PUT', 'name', 'mine')).to.equal(STALE);
  });

  it("guard an extra action's PUT, and stay current after its POST", async () => {
    class Accounts extends ledger.Accounts {
      static actions = { label: { detail: true, methods: ['get', 'post', 'put'] } };
      async label({ method, data }) {
        const row = await this.getObject();
        const { name } = method === 'GET' ? row : await this.performUpdate(row, data);
        return { name };
      }
    }
    const page = await visit(routed(Accounts), '/accounts/1/label/');

    for (const [index, method] of ['PUT', 'PUT', 'POST', 'PUT'].entries()) {
      expect(await saveRaw(page, method, { name: `save ${index}` })).to.equal('200 OK');
    }
    await changeElsewhere();
    expect(await saveRaw(page, 'PUT', { name: 'mine' })).to.equal(STALE);
  });

  it('work under requireIfMatch on a view with no GET, and are guarded once it shows the row', async () => {
    const { source, serializer } = ledger.Accounts;
    const view = UpdateAPIView.asView({ source, serializer, requireIfMatch: true });
    const page = await visit(routesOf({ '/accounts/:id/': view }));

    expect(await save(page, 'PATCH', 'name', 'second')).to.equal('200 OK');
    expect(await save(page, 'PATCH', 'name', 'third')).to.equal('200 OK');
    await changeElsewhere();
    expect(await save(page, 'PATCH', 'name', 'mine')).to.equal(STALE);
  });

  it("show a handler's own 412 with its own message", async () => {
    class Accounts extends ledger.Accounts {
      update() {
        throw new APIException('Accept the terms first.', { status: 412, code: 'terms' });
      }
    }
    const page = await visit(routed(Accounts));

    await send(page, 'PUT');

    expect(await formOf(page, 'PUT').getByRole('alert').textContent()).to.equal(
      `${STALE}\nAccept the terms first.`,
    );
  });
});
