import Router from '@koa/router';
import { expect } from 'chai';
import fc from 'fast-check';
import {
  APIResponse,
  APIView,
  ImproperlyConfigured,
  QueryParameterVersioning,
} from 'koa-rest-framework';
import { BrowsableAPIRenderer } from 'koa-rest-framework/browsable';
import mount from 'koa-mount';
import { openShop } from '../example-app/shop.js';
import { clientOf } from '../support/app.js';
import { check } from '../support/property.js';
import { viewOf } from '../support/views.js';
import { controlsIn, hrefsIn, jsonIn, part, site, tags, textOf, visitorOf } from './pages.js';

const pageOf = async (data) => (await site(viewOf(() => data).asView()).visitor.get('/')).text;
const crumbsIn = (html) => part(html, 'nav class="breadcrumbs"');

describe('the browsable API', () => {
  it('answers a browser with a page, and any other client with JSON', async () => {
    const { app, visitor } = site(viewOf(() => ({ answer: 42 })).asView());

    const page = await visitor
      .get('/')
      .expect(200)
      .expect('Content-Type', 'text/html; charset=utf-8');

    expect(JSON.parse(jsonIn(page.text))).to.eql({ answer: 42 });
    expect(page.headers.vary).to.include('Accept');
    await clientOf(app).get('/').set('Accept', '*/*').expect(200, { answer: 42 });
    await clientOf(app).get('/?format=api').expect('Content-Type', /html/);
  });

  it('shows the title, the name, the description, the status and the headers, but no cookie', async () => {
    class TeapotView extends APIView {
      static override description = 'Short and stout.';
      get(request) {
        request.ctx.cookies.set('early', 'secret-one');
        request.ctx.set('X-Early', 'first');
        const headers = { 'X-Late': ['a', 'b'], 'SET-COOKIE': 'late=secret-two' };
        return new APIResponse({}, { status: 202, headers });
      }
    }
    const renderers = [new BrowsableAPIRenderer({ title: 'Kitchen' })];

    const { text, headers } = await site(TeapotView.asView(), { renderers })
      .visitor.get('/')
      .expect(202);

    expect(textOf(part(text, 'title'))).to.equal('Teapot · Kitchen');
    expect(textOf(part(text, 'main')))
      .to.include('Short and stout.')
      .and.include('202 Accepted');
    expect(part(text, 'dl')).to.include(
      '<dt>x-early</dt><dd>first</dd><dt>x-late</dt><dd>a, b</dd>',
    );
    expect(headers['set-cookie'].join()).to.include('secret-one').and.include('secret-two');
    expect(text).not.to.match(/secret-|set-cookie/i);
  });

  it("is where the bookshop's root leads a browser, while other clients get JSON there", async () => {
    const { app } = await openShop();

    const page = await visitorOf(app).get('/').redirects(1).expect(200);
    const { body } = await clientOf(app).get('/').redirects(1).expect(200);

    expect(textOf(part(page.text, 'title'))).to.equal('API Root · Bookshop');
    expect(body).to.include.keys('books', 'orders');
  });

  it('refuses an unknown or ill-typed option at start-up', () => {
    for (const options of [{ titel: 'Shop' }, { loginRoute: true }, { userLabel: 'name' }]) {
      expect(() => new BrowsableAPIRenderer(options)).to.throw(ImproperlyConfigured);
    }
  });

  describe('its JSON', () => {
    it('is that of JSON.stringify for any value', async () => {
      let data;
      const { visitor } = site(viewOf(() => ({ data })).asView());
      const matches = fc.asyncProperty(
        fc.anything({ withDate: true, withBoxedValues: true }),
        async (value) => {
          data = value;
          expect(jsonIn((await visitor.get('/')).text)).to.equal(JSON.stringify({ data }, null, 2));
        },
      );
      await check(matches, 60);
    });

    it('has a bigint as a string, and nothing that toJSON keeps back', async () => {
      const user = { hash: 'secret', toJSON: () => ({ id: 2n ** 60n }) };
      expect(JSON.parse(jsonIn(await pageOf([user])))).to.eql([{ id: '1152921504606846976' }]);
    });

    it('links http and https values, and nothing else', async () => {
      const links = ['https://example.com/a?b=1&c="2"', 'HTTP://example.com/'];
      const others = [
        'javascript:alert(1)//https://a.example',
        'data:text/html,x',
        '//example.com',
        '/path',
        'see https://example.com',
        'https://example.com\njavascript:1',
        'http://',
      ];

      const html = await pageOf({ links, others, 'https://example.com/key': 1 });

      expect(hrefsIn(part(html, 'pre'))).to.eql(links);
    });

    it('stops at a fixed size, says so, and reads no further', async () => {
      let read = 0;
      const row = { toJSON: () => ({ id: ++read, title: 'A title' }) };

      const html = await pageOf(Array(1_000_000).fill(row));

      expect(jsonIn(html)).to.have.length(100_000);
      expect(html).to.include('Only the first 100,000 characters are shown.');
      expect(read).to.be.below(5000);
    });

    it('cuts a huge string, a huge key and endless nesting alike', async () => {
      const huge = `https://example.com/${'x'.repeat(5_000_000)}`;
      const endless = [];
      endless.push(endless);
      for (const data of [[huge], { [huge]: 1 }, endless]) {
        const html = await pageOf(data);
        expect(jsonIn(html)).to.have.length(100_000);
        expect(html.length).to.be.below(200_000);
      }
    });
  });

  describe('its links', () => {
    const Plain = viewOf(() => ({}));

    it('lead up through the views above this one', async () => {
      const { app } = await openShop();

      const { text } = await visitorOf(app).get('/api/v2/books/1/reviews/1/');

      expect(textOf(crumbsIn(text))).to.match(
        /Root ?Book List ?Book Detail ?Review List ?Review Detail$/,
      );
      expect(hrefsIn(crumbsIn(text))).to.eql([
        '/api/v2/',
        '/api/v2/books/',
        '/api/v2/books/1/',
        '/api/v2/books/1/reviews/',
      ]);
    });

    it('keep the prefix of a mount and of baseUrl, and a version in the query', async () => {
      const router = new Router().all('/a', Plain.asView()).all('/a/b/c', Plain.asView());
      const { visitor } = site(mount('/inner', router.routes()), {
        baseUrl: 'https://example.com/outer',
        versioning: new QueryParameterVersioning(),
      });

      const { text } = await visitor.get('/inner/a/b/c?version=v2&other=1');

      expect(hrefsIn(crumbsIn(text))).to.eql(['/outer/inner/a?version=v2']);
    });

    it('stay on this host when the path starts with two slashes', async () => {
      const { visitor } = site(new Router().all('{/*rest}', Plain.asView()).routes());

      const hrefs = hrefsIn((await visitor.get('//example.com/a/b').expect(200)).text);

      expect(hrefs).to.include('/example.com/a');
      for (const href of hrefs) {
        expect(new URL(href, 'http://ours.test').host).to.equal('ours.test');
      }
    });

    it('offer the same data as JSON, by parameter or by suffix', async () => {
      const visitor = visitorOf((await openShop()).app);
      const formatLink = async (path) =>
        tags((await visitor.get(path)).text, 'a').find((a) => a.class === 'format').href;

      expect(await formatLink('/api/v1/books/?page=2&format=api')).to.equal(
        '/api/v1/books/?page=2&format=json',
      );
      expect(await formatLink('/api/v1/books/1.api')).to.equal('/api/v1/books/1.json');
      await visitor.get('/api/v1/books/1.json').expect('Content-Type', /json/);
    });
  });

  describe('on a list', () => {
    let visitor;
    before(async () => (visitor = visitorOf((await openShop()).app)));
    const queryIn = (html) => part(html, 'form class="card query"');

    it('says which page this is, and links to its neighbours', async () => {
      const pager = async (query) =>
        part((await visitor.get(`/api/v1/books/?${query}`)).text, 'nav class="pager"');

      const middle = await pager('page_size=5&page=2');

      expect(textOf(middle)).to.include('Page 2 of 3 5 of 12 results');
      expect(hrefsIn(middle).map((href) => new URL(href).search)).to.eql([
        '?page_size=5',
        '?page_size=5&page=3',
      ]);
      expect(textOf(await pager('page=last'))).to.include('Page 2 of 2 2 of 12 results');
      expect(textOf(await pager('search=opticks'))).to.equal('1 result');
    });

    it('makes no link of a "next" that is not http(s)', async () => {
      const html = await pageOf({
        next: 'javascript:alert(1)',
        previous: 'https://example.com/',
        results: [],
      });
      expect(hrefsIn(part(html, 'nav class="pager"'))).to.eql(['https://example.com/']);
    });

    it('fills its controls from the query, keeps other parameters and leaves the page behind', async () => {
      const { text } = await visitor.get(
        '/api/v1/books/?search=the&ordering=author,-title&genre=poetry&page=1&format=api',
      );
      const form = queryIn(text);

      expect(controlsIn(form)).to.have.keys(
        'search',
        'ordering',
        'genre',
        'genre__in',
        'inStock',
        'priceCents__gte',
        'priceCents__lte',
        'page_size',
      );
      expect(controlsIn(form).search.value).to.equal('the');
      const chosen = tags(form, 'option').filter((option) => 'selected' in option);
      expect(chosen.map(({ value }) => value)).to.eql(['author,-title', 'poetry', '']);
      expect(tags(form, 'input').filter(({ type }) => type === 'hidden')).to.eql([
        { type: 'hidden', name: 'format', value: 'api' },
      ]);
    });

    it("puts a filter's error beside its control", async () => {
      const path = '/api/v1/books/?priceCents__gte=cheap';
      const { body } = await visitor.get(`${path}&format=json`).expect(400);

      const form = queryIn((await visitor.get(path).expect(400)).text);

      const { id, 'aria-invalid': invalid } = controlsIn(form).priceCents__gte;
      expect(invalid).to.equal('true');
      expect(textOf(part(form, `p class="error" id="${id}-error"`))).to.equal(
        body.priceCents__gte[0],
      );
    });

    it('has no such controls on one record', async () => {
      expect(queryIn((await visitor.get('/api/v1/books/1/').expect(200)).text)).to.equal('');
    });
  });

  it('has controls for the query that a plain view declares', async () => {
    const query = { type: 'object', properties: { days: { type: 'integer' } } };
    const { visitor } = site(viewOf(() => ({})).asView({ schema: { query } }));

    expect(controlsIn((await visitor.get('/?days=3')).text).days.value).to.equal('3');
  });
});
