import { readFile } from 'node:fs/promises';
import { expect } from 'chai';
import {
  APIResponse,
  APIView,
  FormParser,
  ValidationError,
  problemDetailsHandler,
  restFramework,
} from 'koa-rest-framework';
import { BrowsableAPIRenderer } from 'koa-rest-framework/browsable';
import { appOf } from '../support/app.js';
import { renderers } from './pages.js';
import { button, descriptionOf, formOf, navigated, send, shownData, useTabs } from './tab.js';

/** A view of one record, with a PUT that takes the given fields and by default echoes them. */
function recordView(properties, record, put = (request) => request.data) {
  return class RecordView extends APIView {
    static override schema = { put: { input: { type: 'object', properties } } };
    get() {
      return record;
    }
    put(request) {
      return put(request);
    }
  };
}

describe("the browsable API's forms in a browser", function () {
  this.timeout(90_000);
  const openTab = useTabs();
  const text = { type: 'string' };

  async function visit(View, { settings = {}, before = [], path = '/' } = {}) {
    const page = await openTab(
      appOf(...before, restFramework({ renderers, ...settings }), View.asView()),
    );
    await page.goto(path);
    return page;
  }

  it('send each untouched value back exactly as it was', async () => {
    const record = {
      lines: '\none\r\ntwo ',
      empty: '',
      nothing: null,
      unlisted: 'xl',
      tree: { a: [1.5, null] },
      off: false,
    };
    const nullable = { type: ['string', 'null'] };
    const properties = {
      lines: text,
      empty: nullable,
      nothing: nullable,
      unlisted: { enum: ['s'] },
      tree: { type: 'object' },
      off: { type: 'boolean' },
    };
    const page = await visit(recordView(properties, record));

    await send(page, 'PUT');

    expect(await shownData(page)).to.eql(record);
  });

  it('send what was typed as its own type, with an explicit false and no rounding', async () => {
    const properties = {
      big: { type: 'number' },
      digits: text,
      cleared: { type: ['string', 'null'] },
      list: { type: 'array' },
      active: { type: 'boolean', default: true },
      skipped: text,
    };
    const page = await visit(recordView(properties, { cleared: 'was here' }));
    await page.getByLabel('big').fill('9007199254740993');
    await page.getByLabel('digits').fill('12');
    await page.getByLabel('cleared').fill('');
    await page.getByLabel('list').fill('[1,"a"]');
    await page.getByLabel('active').uncheck();

    const [request] = await Promise.all([page.waitForRequest('/'), send(page, 'PUT')]);

    expect(request.postData().replace(/\s/g, '')).to.equal(
      '{"big":9007199254740993,"digits":"12","cleared":null,"list":[1,"a"],"active":false}',
    );
  });

  it('send a flag that the record does not show only if it is chosen', async () => {
    const View = recordView({ name: text, hidden: { type: 'boolean' } }, { name: 'A' });
    const [untouched, chosen] = [await visit(View), await visit(View)];
    await chosen.getByLabel('hidden').selectOption('false');

    await send(untouched, 'PUT');
    await send(chosen, 'PUT');

    expect(await shownData(untouched)).to.eql({ name: 'A' });
    expect(await shownData(chosen)).to.eql({ name: 'A', hidden: false });
  });

  it('use form encoding for a view that reads no JSON', async () => {
    const View = recordView(
      { name: text, tags: { type: 'array' }, on: { type: 'boolean' } },
      { name: 'é&', tags: ['a', 'b'], on: false },
    );
    const page = await visit(View, { settings: { parsers: [FormParser] } });

    await send(page, 'PUT');

    expect(await shownData(page)).to.eql({ name: 'é&', tags: ['a', 'b'], on: 'false' });
  });

  it('upload a file', async () => {
    const put = async ({ data, files }) => ({
      ...data,
      held: await readFile([files.cover].flat()[0].path, 'utf8'),
    });
    const page = await visit(
      recordView({ name: text, cover: { type: 'string', format: 'binary' } }, { name: 'A' }, put),
    );
    await page
      .getByLabel('cover')
      .setInputFiles({ name: 'a.txt', mimeType: 'text/plain', buffer: Buffer.from('bytes') });

    await send(page, 'PUT');

    expect(await shownData(page)).to.eql({ name: 'A', held: 'bytes' });
  });

  it('place nested errors and those of RFC 9457, and list the rest above the form', async () => {
    const View = recordView({ lines: { type: 'array' } }, {}, () => {
      throw new ValidationError({
        lines: { 0: { count: 'Too few.' } },
        non_field_errors: 'Closed today.',
      });
    });
    const page = await visit(View, { settings: { exceptionHandler: problemDetailsHandler } });

    await send(page, 'PUT');

    expect(await descriptionOf(page.getByLabel('lines'))).to.equal('0.count: Too few.');
    expect(await page.getByRole('alert').textContent()).to.equal('400 Bad Request\nClosed today.');
  });

  it('keep what was typed when no answer comes', async () => {
    const page = await visit(recordView({ name: text }, {}));
    await page.getByLabel('name').fill('Kept');
    await page.context().setOffline(true);
    await button(page, 'Send PUT').click();
    await page.getByRole('alert').getByText('No answer came').waitFor();
    await page.context().setOffline(false);

    await send(page, 'PUT');

    expect(await shownData(page)).to.eql({ name: 'Kept' });
  });

  const { scriptHash, styleHash } = BrowsableAPIRenderer;
  for (const [when, middleware] of Object.entries({
    'before the view': (ctx, next) => (
      ctx.set('Content-Security-Policy', "default-src 'none'"),
      next()
    ),
    'after the view, with our hashes': async (ctx, next) => {
      await next();
      ctx.set(
        'Content-Security-Policy',
        `default-src 'self'; img-src data:; script-src ${scriptHash}; style-src ${styleHash}`,
      );
    },
  })) {
    it(`work under a policy that the app sets ${when}`, async () => {
      const page = await visit(recordView({ name: text }, { name: 'A' }), { before: [middleware] });
      expect(await send(page, 'PUT')).to.equal('200 OK');
    });
  }

  describe('given markup and script URLs', () => {
    const MARKUP = `"'></textarea></select></script></title><img class="planted" src="/planted" onerror="alert(1)">`;
    const LINK = 'javascript:alert(1)';

    async function expectInert(page) {
      expect(await page.locator('.planted, [onerror], [href^="javascript" i]').count()).to.equal(0);
      expect(await page.locator('script').count()).to.equal(1);
    }

    it('keep them as text in data, names, descriptions, headers, errors and the address', async () => {
      const record = {
        [MARKUP]: MARKUP,
        url: LINK,
        choice: MARKUP,
        tree: { [MARKUP]: LINK },
        next: LINK,
        previous: LINK,
        results: [],
      };
      const properties = {
        [MARKUP]: { ...text, description: MARKUP },
        url: { ...text, title: MARKUP },
        choice: { enum: [MARKUP] },
        tree: {},
      };
      let received;
      const View = recordView(
        properties,
        new APIResponse(record, { headers: { Location: LINK, 'X-Note': MARKUP } }),
        ({ data }) => {
          received = data;
          throw new ValidationError({ [MARKUP]: MARKUP, [`other${MARKUP}`]: LINK });
        },
      );
      Object.assign(View, { viewName: MARKUP, description: MARKUP });
      View.schema.query = { properties: { q: text } };
      const query = new URLSearchParams({ q: MARKUP, [MARKUP]: LINK });
      const page = await visit(View, { path: `/${MARKUP}/${LINK}?${query}&'<b>` });

      await expectInert(page);
      expect(await shownData(page)).to.eql(record);
      expect(await page.getByRole('heading', { level: 1 }).textContent()).to.equal(MARKUP);
      expect(await page.getByLabel('q', { exact: true }).inputValue()).to.equal(MARKUP);

      await send(page, 'PUT');
      await expectInert(page);
      expect(record).to.deep.include(received);
      expect(await descriptionOf(formOf(page, 'PUT').locator('[aria-invalid]'))).to.equal(
        MARKUP + MARKUP,
      );
      expect(await page.getByRole('alert').textContent()).to.include(`other${MARKUP}: ${LINK}`);
    });

    it('show the HTML that a handler answers with as text', async () => {
      const html = '<b class="planted">Done</b>';
      const page = await visit(
        recordView(
          {},
          {},
          () => new APIResponse(html, { headers: { 'Content-Type': 'text/html' } }),
        ),
      );

      await send(page, 'PUT');

      await expectInert(page);
      expect(await page.locator('#response pre').textContent()).to.equal(html);
    });

    it("are not upset by fields and parameters that are named as a form's own members", async () => {
      const names = [
        'action',
        'method',
        'elements',
        'dataset',
        'reset',
        'querySelectorAll',
        'constructor',
      ];
      const record = Object.fromEntries(names.map((name) => [name, name]));
      const View = recordView(Object.fromEntries(names.map((name) => [name, text])), record);
      View.schema.query = { properties: { q: text } };
      const search = `?${new URLSearchParams(record)}`;
      const page = await visit(View, { path: `/${search}` });

      await page.locator('summary', { hasText: 'Filters' }).click();
      await navigated(page, () => button(page, 'Apply filters').click());
      await send(page, 'PUT');

      expect(new URL(page.url()).search).to.equal(search);
      expect(await shownData(page)).to.eql(record);
    });
  });
});
