import { expect } from 'chai';
import {
  APIView,
  AnonRateThrottle,
  BasePermission,
  DefaultRouter,
  MemorySource,
  ModelViewSet,
  URLPathVersioning,
  serializer,
} from 'koa-rest-framework';
import { BrowsableAPIRenderer } from 'koa-rest-framework/browsable';
import { z } from 'zod';
import { openShop } from '../example-app/shop.js';
import { WhoView, as, token } from '../support/policies.js';
import {
  BROWSER,
  controlsIn,
  formIn,
  jsonIn,
  methodsIn,
  part,
  site,
  tags,
  textOf,
} from './pages.js';

/** A site with one viewset at /things/. */
function things(shape, rows = [], statics = {}, options = {}) {
  const fields = Object.fromEntries(Object.keys(shape).map((name) => [name, 'other']));
  class ThingViewSet extends ModelViewSet {
    static override source = new MemorySource(rows, { fields: { id: 'integer', ...fields } });
    static override serializer = serializer(z.object({ id: z.int(), ...shape }), {
      readOnly: ['id'],
      ...options,
    });
  }
  const router = new DefaultRouter();
  router.register('things', Object.assign(ThingViewSet, statics));
  return site(router.routes(), { authenticators: [token] });
}

describe("the browsable API's forms", () => {
  describe('in the bookshop', () => {
    let shop;
    before(async () => (shop = await openShop()));
    const pageFor = async (username, path) =>
      (await (await shop.client(username)).get(`/api/v1${path}`).set(BROWSER)).text;

    for (const [who, username, path, methods] of [
      ['a visitor', undefined, '/books/', []],
      ['a user', 'bob', '/books/', ['POST']],
      ['the owner', 'alice', '/books/1/', ['PUT', 'PATCH', 'DELETE']],
      ['another user', 'bob', '/books/1/', []],
      ['a user', 'alice', '/books/999/', []],
      ['the owner', 'alice', '/books/1/restock/', []],
      ['staff', 'carol', '/books/1/restock/', ['POST']],
    ]) {
      it(`offer ${who} ${methods.join(', ') || 'nothing'} at ${path}`, async () => {
        const html = await pageFor(username, path);
        expect(jsonIn(html)).not.to.equal('');
        expect(methodsIn(html)).to.eql(methods);
      });
    }

    it('have the writable fields, with their current values for PUT and PATCH', async () => {
      const html = await pageFor('alice', '/books/1/');
      const current = {
        title: 'Pride and Prejudice',
        author: 'Jane Austen',
        isbn: null,
        genre: 'fiction',
        priceCents: 899,
        inStock: true,
      };

      for (const method of ['PUT', 'PATCH']) {
        const form = formIn(html, method);
        const controls = controlsIn(form);
        expect(controls).to.have.keys(Object.keys(current));
        expect(controls.title.value).to.equal(current.title);
        expect(controls.inStock).to.have.property('checked');
        expect(JSON.parse(textOf(part(form, 'textarea')))).to.eql(current);
      }
    });
  });

  it('list 100 keys of a scope by one read, and read no row that has no scope', async () => {
    const rows = Array.from({ length: 100_000 }, (_, id) => ({
      id: id + 1,
      tenant: id % 2 ? 'bob' : 'alice',
      name: `Client no. ${id}`,
    }));
    const clients = new MemorySource(rows);
    let reads = 0;
    for (const method of ['find', 'count']) {
      const original = clients[method].bind(clients);
      clients[method] = (query) => (reads++, original(query));
    }
    const related = {
      clientId: { source: clients, scope: (request) => ({ tenant: request.user.id }) },
      agentId: clients,
    };
    const { visitor } = things(
      { clientId: z.int(), agentId: z.int() },
      [{ id: 1, clientId: 1, agentId: 2 }],
      {},
      { related },
    );
    const own = Array.from({ length: 100 }, (_, at) => String(2 * at + 1));

    for (const [path, method] of [
      ['/things/', 'POST'],
      ['/things/1/', 'PUT'],
    ]) {
      const { text } = await visitor
        .get(path)
        .set(as('alice'))
        .set('Accept', 'text/html')
        .expect(200);
      const options = tags(formIn(text, method), 'option');
      expect(controlsIn(formIn(text, method))).to.include.keys('clientId', 'agentId');
      expect(options.map(({ value }) => value).filter(Boolean)).to.eql(own);
      expect(text).not.to.include('Client no.');
    }
    expect(reads).to.equal(2);
  });

  it('send an explicit false for an unticked box whose field defaults to true', async () => {
    const { visitor } = things({ active: z.boolean().default(true) });
    const inputs = tags(formIn((await visitor.get('/things/')).text, 'POST'), 'input').filter(
      ({ name }) => name === 'active',
    );
    const submit = async (sent) => {
      const body = new URLSearchParams(sent.map(({ name, value }) => [name, value])).toString();
      return (await visitor.post('/things/?format=json').type('form').send(body).expect(201)).body
        .active;
    };

    expect(inputs.find(({ type }) => type === 'checkbox')).to.have.property('checked');
    expect(await submit(inputs)).to.equal(true);
    expect(await submit(inputs.filter(({ type }) => type !== 'checkbox'))).to.equal(false);
  });

  it('give each kind of field a control that can hold its values', async () => {
    const { visitor } = things({
      born: z.iso.date(),
      password: z.string(),
      story: z.string().max(5000).describe('Tell it all.'),
      size: z.enum(['s', 'm']).nullable(),
      verdict: z.boolean().nullable(),
      labels: z.array(z.string()),
    });

    const form = formIn((await visitor.get('/things/')).text, 'POST');

    expect(controlsIn(form).born.type).to.equal('date');
    expect(controlsIn(form).password.type).to.equal('password');
    expect(tags(form, 'textarea').flatMap(({ name }) => name ?? [])).to.eql(['story', 'labels']);
    expect(tags(form, 'option').map(({ value }) => value)).to.eql([
      '',
      '"s"',
      '"m"',
      '',
      'true',
      'false',
    ]);
    expect(textOf(form)).to.include('Tell it all.');
  });

  it('leave out current values that are too large, and say so', async () => {
    const { visitor } = things({ story: z.string() }, [{ id: 1, story: 'x'.repeat(3_000_000) }]);

    const { text } = await visitor.get('/things/1/').expect(200);

    expect(textOf(formIn(text, 'PUT'))).to.include('too large to fill in');
    expect(text.length).to.be.below(200_000);
  });

  it('are just a raw editor where the view describes no input', async () => {
    const form = formIn((await site(WhoView.asView()).visitor.get('/')).text, 'POST');

    expect(controlsIn(form)).to.eql({});
    expect(tags(form, 'textarea')[0]['data-type']).to.equal('application/json');
  });

  it('cost no quota, and run no handler but that of the request', async () => {
    const calls = [];
    class CountedView extends APIView {
      static override throttles = [new AnonRateThrottle({ rate: '2/min' })];
      get(request) {
        return calls.push(request.method);
      }
      post = this.get;
      delete = this.get;
    }
    const { visitor } = site(CountedView.asView());

    await visitor.get('/').expect(200);
    const second = await visitor.get('/').expect(200);
    const refused = await visitor.get('/').expect(429);

    expect(calls).to.eql(['GET', 'GET']);
    expect(methodsIn(second.text)).to.eql(['POST', 'DELETE']);
    expect(methodsIn(refused.text)).to.eql([]);
    expect(part(refused.text, 'dl')).to.include('retry-after');
  });

  it('lose only the method whose permission fails with a fault, which the app hears of', async () => {
    class Brittle extends BasePermission {
      override hasPermission(request) {
        if (request.method === 'PUT') throw new Error('No body to look at.');
        return true;
      }
    }
    const { app, visitor } = site(WhoView.asView({ permissions: [Brittle] }));

    expect(methodsIn((await visitor.get('/').expect(200)).text)).to.eql([
      'POST',
      'PATCH',
      'DELETE',
    ]);
    expect(app.errors.map(({ message }) => message)).to.eql(['No body to look at.']);
  });

  describe('on an open view', () => {
    const versioning = new URLPathVersioning({ allowedVersions: ['v1'] });

    for (const [fault, status, settings, send] of [
      ['a refused host', 400, { allowedHosts: ['example.com'] }, (visitor) => visitor.get('/')],
      [
        'a malformed host',
        400,
        { allowedHosts: ['example.com'] },
        (visitor) => visitor.get('/').set('Host', '"><b>'),
      ],
      [
        'too long a query',
        400,
        { limits: { queryParams: 1 } },
        (visitor) => visitor.get('/?a&b&c'),
      ],
      ['an unknown format', 404, {}, (visitor) => visitor.get('/?format=nope')],
      ['an unknown version', 404, { versioning }, (visitor) => visitor.get('/')],
      [
        'a wrong token',
        401,
        { authenticators: [token] },
        (visitor) => visitor.get('/').set(as('nobody')),
      ],
    ]) {
      it(`are absent from the page of ${fault}, where nobody knows who is asking`, async () => {
        const { app, visitor } = site(WhoView.asView(), {
          renderers: [BrowsableAPIRenderer],
          ...settings,
        });

        const { text } = await send(visitor).expect(status).expect('Content-Type', /html/);

        expect(JSON.parse(jsonIn(text))).to.have.keys('detail', 'code');
        expect(tags(text, 'form')).to.eql([]);
        expect(app.errors).to.eql([]);
      });
    }

    it('are absent from the page of a fault, which gives nothing away', async () => {
      class BrokenView extends WhoView {
        override get() {
          throw new Error('The database password is wrong.');
        }
      }
      const { text } = await site(BrokenView.asView())
        .visitor.get('/')
        .expect(500)
        .expect('Content-Type', /html/);

      expect(tags(text, 'form')).to.eql([]);
      expect(text).not.to.include('database');
    });
  });
});
