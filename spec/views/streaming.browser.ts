import { expect } from 'chai';
import { APIView } from 'koa-rest-framework';
import { useTabs } from '../browsable/tab.js';
import { apiOf } from '../support/app.js';
import { routesOf } from '../support/routes.js';
import { gate } from '../support/transactions.js';

describe('server-sent events in a browser', function () {
  this.timeout(90_000);
  const openTab = useTabs();

  it('reach an EventSource as they were yielded, until it is closed', async () => {
    const ended = gate();
    class Ticks extends APIView {
      async *get({ closeSignal }) {
        yield { event: 'note', id: 7, data: 'one\n\ndata: two' };
        await new Promise((resolve) => closeSignal.addEventListener('abort', resolve));
        ended.open();
      }
    }
    const blank = (ctx) => void Object.assign(ctx, { type: 'html', body: '<title>Events</title>' });
    const page = await openTab(apiOf({}, routesOf({ '/ticks': Ticks.asView() }), blank));
    await page.goto('/');

    const received = await page.evaluate(`new Promise((resolve) => {
      const source = new EventSource('/ticks');
      source.addEventListener('note', ({ data, lastEventId }) => {
        source.close();
        resolve([data, lastEventId]);
      });
    })`);

    expect(received).to.eql(['one\n\ndata: two', '7']);
    await ended;
  });
});
