import { createRequire } from 'node:module';
import { expect } from 'chai';
import { useTabs } from '../browsable/tab.js';
import { apiOf } from '../support/app.js';
import { ORDER, orderRoutes } from '../support/orders.js';

describe('jQuery in a browser', function () {
  this.timeout(90_000);
  const openTab = useTabs();

  async function ajax(settings) {
    const blank = (ctx) => (ctx.body = '<!doctype html><title>Orders</title>');
    const page = await openTab(apiOf({}, orderRoutes(), blank));
    await page.goto('/');
    await page.addScriptTag({ path: createRequire(import.meta.url).resolve('jquery') });
    return page.evaluate(
      `$.ajax(${JSON.stringify(settings)}).catch((response) => response.responseJSON)`,
    );
  }

  it('stores all of an object', async () => {
    expect(await ajax({ url: '/orders/', method: 'POST', data: ORDER })).to.eql({
      id: 4,
      ...ORDER,
    });
  });

  it('filters, sorts and selects by lists', async () => {
    const data = { id__in: [1, 3], ordering: ['-title'], fields: ['title'] };
    expect((await ajax({ url: '/orders/', data })).results).to.eql([
      { title: 'c' },
      { title: 'a' },
    ]);
  });

  it('is told to label its JSON', async () => {
    const { detail } = await ajax({
      url: '/orders/1/',
      method: 'PUT',
      data: JSON.stringify(ORDER),
    });
    expect(detail).to.include('Content-Type: application/json');
  });
});
