import Router from '@koa/router';
import { expect } from 'chai';
import fc from 'fast-check';
import { APIView, BaseContentNegotiation, JSONRenderer } from 'koa-rest-framework';
import { appClient } from '../support/app.js';
import { clientWith, headerText } from '../support/policies.js';
import { check } from '../support/property.js';
import { routesOf } from '../support/routes.js';

/** Writes JSON under another name, so that the specs can read any answer. */
const renderer = (mediaType, format) => Object.assign(new JSONRenderer(), { mediaType, format });
const renderers = [new JSONRenderer(), renderer('text/plain', 'txt'), renderer('text/csv', 'csv')];

class ChoiceView extends APIView {
  get({ acceptedRenderer: { format }, acceptedMediaType, params }) {
    return { format, acceptedMediaType, params };
  }
  post = (request) => request.data;
}

const client = clientWith({ renderers }, ChoiceView);
/** The chosen format, or the status of a refusal. */
async function outcomeOf(request) {
  const { status, text } = await request;
  return status === 200 ? JSON.parse(text).format : status;
}
const accepting = (accept, path = '/') => client.get(path).set('Accept', accept);

describe('negotiation by Accept', () => {
  for (const [accept, outcome] of [
    ['', 'json'],
    ['*/*', 'json'],
    ['TEXT/Csv', 'csv'],
    ['text/*', 'txt'],
    ['text/csv, text/plain', 'txt'],
    ['*/*, text/*', 'txt'],
    ['text/*, text/csv', 'csv'],
    ['application/json; charset=utf-8; indent=2', 'json'],
    ['application/json;q=0.5, text/csv;q=0.6', 'csv'],
    ['application/json;q=0.5, */*', 'txt'],
    ['application/json;q=0, text/plain;Q=0.000, */*', 'csv'],
    ['text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8', 'json'],
    ['text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2', 'json'],
    ['image/png; note="a, text/csv"', 406],
    ['*/*;q=0', 406],
    ['application/jsonp', 406],
    ['nonsense', 406],
  ]) {
    it(`gives ${outcome} for "${accept}"`, async () => {
      expect(await outcomeOf(accepting(accept))).to.equal(outcome);
    });
  }

  it('refuses through the first renderer, and lists the types on offer', async () => {
    const response = await accepting('image/png')
      .expect(406)
      .expect('Content-Type', /^application\/json/);
    expect(response.body.detail).to.include('application/json, text/plain, text/csv');
  });

  it("keeps the entry's parameters, but not its weight, in acceptedMediaType", async () => {
    const { body } = await accepting('application/*; q=0.5; Indent=2; note="a b"');
    expect(body.acceptedMediaType).to.equal('application/json; indent=2; note="a b"');
  });

  it('matches a renderer whose own type has capitals or parameters', async () => {
    const sheets = clientWith(
      { renderers: [JSONRenderer, renderer('Text/CSV; header=present', 'csv')] },
      ChoiceView,
    );
    const response = sheets
      .get('/')
      .set('Accept', 'text/csv')
      .expect('Content-Type', /header=present/);
    expect(await outcomeOf(response)).to.equal('csv');
  });

  it('adds Accept to Vary where there is a choice', async () => {
    const upstream = (ctx, next) => (ctx.vary('Origin'), next());
    await appClient(upstream, ChoiceView.asView({ renderers }))
      .get('/')
      .expect('Vary', 'Origin, Accept');
    await appClient(upstream, ChoiceView.asView()).get('/').expect('Vary', 'Origin');
  });

  it('refuses more entries than the limit, each time', async () => {
    const strict = clientWith({ limits: { acceptEntries: 2 } });
    await strict.get('/').set('Accept', 'a/b, */*').expect(200);
    await strict.get('/').set('Accept', 'a/b, c/d, */*').expect(400);
    await strict.get('/').set('Accept', 'a/b, c/d, */*').expect(400);
  });

  it("never gives one view another view's choice", async () => {
    const router = new Router()
      .all('/a', ChoiceView.asView({ renderers }))
      .all('/b', ChoiceView.asView({ renderers: renderers.toReversed() }));
    const both = appClient(router.routes());
    expect([await outcomeOf(both.get('/a')), await outcomeOf(both.get('/b'))]).to.eql([
      'json',
      'csv',
    ]);
  });

  it('agrees with a naive model on well-formed headers', async () => {
    const range = fc.constantFrom(
      '*/*',
      'text/*',
      'application/*',
      'image/png',
      ...renderers.map((each) => each.mediaType),
    );
    const entries = fc.array(fc.tuple(range, fc.constantFrom(0, 0.1, 0.5, 1)), {
      minLength: 1,
      maxLength: 5,
    });
    await check(
      fc.asyncProperty(entries, fc.constantFrom(',', ' , ', ',,'), async (list, comma) => {
        let [expected, best] = [406, 0];
        for (const { mediaType, format } of renderers) {
          const ranges = ['*/*', mediaType.replace(/\/.*/, '/*'), mediaType];
          const closeness = ranges.findLastIndex((each) => list.some(([type]) => type === each));
          const weight = Math.max(
            0,
            ...list.filter(([type]) => type === ranges[closeness]).map(([, q]) => q),
          );
          const score = weight && weight * 1000 + closeness;
          if (score > best) [expected, best] = [format, score];
        }
        const header = list.map(([type, q]) => (q === 1 ? type : `${type};q=${q}`)).join(comma);
        expect(await outcomeOf(accepting(header))).to.equal(expected);
      }),
      200,
    );
  });

  it('answers any header with a choice or a 406', async () => {
    const header = headerText(
      '*',
      '/',
      'text/plain',
      '*/*',
      ';',
      ',',
      'q=',
      '=',
      '"',
      '\\',
      '-1',
      '1e999',
    );
    await check(
      fc.asyncProperty(header, async (accept) => {
        expect(await outcomeOf(accepting(accept))).to.be.oneOf(['json', 'txt', 'csv', 406]);
      }),
    );
  });
});

describe('negotiation by ?format=', () => {
  for (const [query, accept, outcome] of [
    ['format=csv', '*/*', 'csv'],
    ['format=json&format=txt', '*/*', 'txt'],
    ['format=', 'text/csv', 'csv'],
    ['format=csv', 'application/json', 406],
    ['format=xml', '*/*', 404],
    ['format=CSV', '*/*', 404],
  ]) {
    it(`gives ${outcome} for ?${query} with ${accept}`, async () => {
      expect(await outcomeOf(accepting(accept, `/?${query}`))).to.equal(outcome);
    });
  }
});

describe('negotiation by suffix', () => {
  const on = (route, path) =>
    appClient(routesOf({ [route]: ChoiceView.asView({ renderers }) })).get(path);

  for (const [route, path, format, params] of [
    ['/books{.:format}', '/books.csv?format=txt', 'csv', {}],
    ['/books/:id{.:format}', '/books/1.txt', 'txt', { id: '1' }],
    ['/books/:id{.:format}', '/books/1', 'json', { id: '1' }],
    ['/users/:id{.:format}', '/users/a@b.example', 'json', { id: 'a@b.example' }],
    ['/users/:id{.:format}', '/users/a@b.example.csv', 'csv', { id: 'a@b.example' }],
    ['/users{/:id}{.:format}', '/users/a@b.example', 'json', { id: 'a@b.example' }],
    ['/files/*path{.:format}', '/files/a/b.pdf', 'json', { path: 'a/b.pdf' }],
    ['/books/by/:format', '/books/by/csv', 'json', { format: 'csv' }],
  ]) {
    it(`reads ${path} on ${route} as ${format}`, async () => {
      const { text } = await on(route, path).expect(200);
      expect(JSON.parse(text)).to.deep.include({ format, params });
    });
  }

  it('answers 404 to an unknown suffix that no parameter can take', async () => {
    await on('/books{.:format}', '/books.xml').expect(404);
    await on('/books{/:id}{.:format}', '/books.xml').expect(404);
  });
});

describe('replacing negotiation', () => {
  it('with null lets the first renderer answer everything', async () => {
    const fixed = clientWith({ renderers, contentNegotiation: null }, ChoiceView);
    expect(await outcomeOf(fixed.get('/?format=csv').set('Accept', 'image/png'))).to.equal('json');
  });

  it('with a class of your own, which may be async, chooses renderer and parser', async () => {
    class Stubborn extends BaseContentNegotiation {
      selectRenderer = async (_request, list) => ({ renderer: list.at(-1), mediaType: 'text/csv' });
      selectParser = async (_request, parsers) => parsers[0];
    }
    const stubborn = clientWith({ renderers, contentNegotiation: Stubborn }, ChoiceView);
    await stubborn
      .post('/')
      .type('text/plain')
      .send('[1]')
      .expect('Content-Type', /^text\/csv/)
      .expect(200, '[1]');
  });
});

describe('any Content-Type', () => {
  it('has its body parsed, or refused with 400 or 415', async () => {
    const start = fc.constantFrom(
      '',
      'application/json',
      'multipart/form-data',
      'application/x-www-form-urlencoded',
    );
    const rest = headerText(
      ';',
      '; charset=',
      '; boundary=',
      'utf-8',
      'latin1',
      '"',
      '\\',
      ',',
      '+json',
      '/',
    );
    await check(
      fc.asyncProperty(start, rest, async (type, parameters) => {
        const { status } = await client
          .post('/')
          .set('Content-Type', type + parameters)
          .send(Buffer.from('{"a":1}'))
          .serialize((bytes) => bytes);
        expect(status).to.be.oneOf([200, 400, 415]);
      }),
    );
  });
});
