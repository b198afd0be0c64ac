import { Readable } from 'node:stream';
import { expect } from 'chai';
import {
  APIResponse,
  APIView,
  BaseRenderer,
  CursorPagination,
  ImproperlyConfigured,
  JSONRenderer,
  NotFound,
  PageNumberPagination,
  ValidationError,
  defaultExceptionHandler,
  problemDetailsHandler,
  restFramework,
} from 'koa-rest-framework';
import { useLedger } from '../generics/ledger.js';
import { apiClient } from '../support/app.js';
import { CODED, NAMED, article, articleRoutes } from '../support/envelopes.js';
import { viewSetRoutes } from '../support/routes.js';

const named = (statics = {}, settings = {}) =>
  apiClient(
    { ...NAMED.settings, ...settings },
    articleRoutes({ envelope: NAMED.envelope, ...statics }),
  );
const coded = (statics = {}) => apiClient(CODED.settings, articleRoutes(statics));
const ok = (data) => ({ code: 0, message: 'ok', data });
const errors = (...body) => ({ errors: { body } });

/** A client of a view whose GET and POST are the given function. */
function answering(handler, settings = CODED.settings, options = {}) {
  class View extends APIView {
    get = handler;
    post = handler;
  }
  return apiClient(settings, View.asView(options));
}
const throwing = (make) => () => {
  throw make();
};

describe('an envelope with a name', () => {
  it('wraps a record on its way in and out', async () => {
    const client = named();

    await client.get('/articles/1/').expect(200, { article: article(1, 'One') });
    await client
      .post('/articles/')
      .send({ article: { title: 'Four' } })
      .expect(201, { article: article(4, 'Four') });
    await client
      .patch('/articles/4/')
      .send({ article: { stars: 5 } })
      .expect(200, { article: article(4, 'Four', 5) });
    await client.delete('/articles/4/').expect(204, '');
  });

  it('refuses JSON that lacks the wrapper as invalid, naming it, and changes nothing', async () => {
    const client = named();
    const refusal = errors(
      'The body must be an object that holds the data under the key "article".',
    );

    for (const body of ['{"title":"Flat"}', '{}', '[]', 'null', '"article"']) {
      await client.patch('/articles/1/').type('json').send(body).expect(422, refusal);
    }
    await client.get('/articles/1/').expect({ article: article(1, 'One') });
  });

  it('takes forms flat', async () => {
    const client = named();

    await client.post('/articles/').type('form').send({ title: 'A', stars: '2' }).expect(201);
    await client
      .post('/articles/')
      .field('title', 'B')
      .expect(201, { article: article(5, 'B') });
  });

  it('asks for no wrapper where no body is expected', async () => {
    const client = named();

    await client.post('/articles/1/star/').expect(200, { article: article(1, 'One', 1) });
    await client.post('/articles/2/star/').send({}).expect(200);
    await client.delete('/articles/2/').send({}).expect(204);
  });

  it('takes a bulk create under the name, and answers with a list', async () => {
    await named()
      .post('/articles/')
      .send({ article: [{ title: 'A' }, { title: 'B' }] })
      .expect(201, { articles: [article(4, 'A'), article(5, 'B')], articlesCount: 2 });
  });

  it('takes requests under another key, or under none', async () => {
    const echo = (request) => request.data;
    const client = (request) => answering(echo, { envelope: { name: 'out', request } });

    await client('in')
      .post('/')
      .send({ in: { a: 1 } })
      .expect({ out: { a: 1 } });
    await client(null)
      .post('/')
      .send({ a: '$data' })
      .expect({ out: { a: '$data' } });
  });

  it('shows in the actions of OPTIONS, which is itself no record', async () => {
    const { body } = await named().options('/articles/').expect(200);

    expect(body.actions.POST).to.have.keys('article');
    expect(body.actions.POST.article.properties.title).to.include({ required: true });
  });
});

describe('an envelope for lists', () => {
  const [one, two, three] = [article(1, 'One'), article(2, 'Two'), article(3, 'Three')];

  it('holds a page and the count of the whole list', async () => {
    await named()
      .get('/articles/?offset=2')
      .expect({ articles: [three], articlesCount: 3 });
    await coded({ pagination: new PageNumberPagination({ pageSize: 2 }) })
      .get('/articles/')
      .expect(ok({ list: [one, two], total: 3 }));
  });

  it('holds a list that is not paginated, or one field of each result', async () => {
    const client = (list) => named({ pagination: null, envelope: { list } }).get('/articles/');

    await client({ all: '$results', next: '$next' }).expect({ all: [one, two, three], next: null });
    await client({ titles: '$results.title' }).expect({ titles: ['One', 'Two', 'Three'] });
  });

  it('reports a field that the results lack', async () => {
    const client = named({ envelope: { list: { titles: '$results.titel' } } });

    await client
      .get('/articles/')
      .expect(500, errors('The server could not complete the request.'));
    expect(client.errors[0].message).to.include('"$results.titel"');
  });

  it("sends a cursor's links in a header if the body has no place for them", async () => {
    const pagination = new CursorPagination({ pageSize: 2 });
    const client = coded({ pagination });

    const first = await client.get('/articles/').expect(ok({ list: [one, two], total: null }));
    const [, query] = /^<[^?]+(.+)>; rel="next"$/.exec(first.headers.link);
    await client
      .get(`/articles/${query}`)
      .expect(ok({ list: [three], total: null }))
      .expect('Link', /rel="prev"$/);

    const envelope = { list: { list: '$results', more: '$next' } };
    const { body, headers } = await coded({ pagination, envelope }).get('/articles/');
    expect(body.data.more).to.include(query);
    expect(headers).not.to.have.property('link');
  });
});

describe('an envelope for errors', () => {
  it('lists each message after the path of its field', async () => {
    await named()
      .post('/articles/')
      .send({ article: [{ title: 'A' }, {}] })
      .expect(422, errors('1.title: A value is required.'));
    await answering(
      throwing(() => new ValidationError({ non_field_errors: 'No.', detail: ['A.', 'B.'] })),
      NAMED.settings,
    )
      .get('/')
      .expect(422, errors('No.', 'detail: A.', 'detail: B.'));
  });

  it('holds the status, the summary and the errors by field', async () => {
    const data = { title: ['A value is required.'] };
    await coded()
      .post('/articles/')
      .send({})
      .expect(400, { code: 400, message: 'The input is not valid.', data });
    await coded()
      .get('/articles/9/')
      .expect(404, { code: 404, message: 'There is no such record.', data: null });
  });

  it('keeps headers and codes, and wraps an error that a handler returns', async () => {
    const settings = { envelope: { error: { why: '$code' } } };
    const returned = () => new APIResponse({ detail: 'Sold.', code: 'sold' }, { status: 409 });
    const unique = throwing(() => new ValidationError({ a: 'Taken.' }, { code: 'unique' }));

    await answering(returned, settings).get('/').expect(409, { why: 'sold' });
    await answering(unique, settings).get('/').expect(400, { why: 'unique' });
    await answering(returned, settings)
      .put('/')
      .expect(405, { why: 'method_not_allowed' })
      .expect('Allow', /POST/);
  });

  it('wraps what a custom handler leaves to the default one, and not a body of its own', async () => {
    const exceptionHandler = (error) =>
      error instanceof RangeError
        ? defaultExceptionHandler(new ValidationError({ size: error.message }))
        : new APIResponse({ oops: true }, { status: 404 });
    const client = (make) => answering(throwing(make), { ...NAMED.settings, exceptionHandler });

    await client(() => new RangeError('Too big.'))
      .get('/')
      .expect(422, errors('size: Too big.'));
    await client(() => new NotFound())
      .get('/')
      .expect(404, { oops: true });
  });

  it('holds for an error that a custom handler sends as a 200', async () => {
    const exceptionHandler = (error) =>
      Object.assign(defaultExceptionHandler(error), { status: 200 });
    const client = answering(
      throwing(() => new NotFound('Gone.')),
      { ...CODED.settings, exceptionHandler },
    );

    await client.get('/').expect(200, { code: 404, message: 'Gone.', data: null });
  });

  it('leaves data that a custom handler has replaced', async () => {
    const exceptionHandler = (error) =>
      Object.assign(defaultExceptionHandler(error), { data: { oops: true } });

    await named({ exceptionHandler }).get('/articles/9/').expect(404, { oops: true });
  });

  it('leaves problem details as they are', async () => {
    const { body } = await named({}, { exceptionHandler: problemDetailsHandler })
      .post('/articles/')
      .send({ article: {} })
      .expect('Content-Type', /problem\+json/);

    expect(body).to.deep.include({ status: 422, errors: { title: ['A value is required.'] } });
  });
});

describe('an envelope for every success', () => {
  it('goes around a name, null, and an object that was put on ctx', async () => {
    await coded({ envelope: { name: 'article' } })
      .get('/articles/1/')
      .expect(ok({ article: article(1, 'One') }));
    await answering(() => null)
      .get('/')
      .expect(ok(null));
    await answering(({ ctx }) => void (ctx.body = { a: 1 }))
      .get('/')
      .expect(ok({ a: 1 }));
  });

  it('keeps the status and the headers', async () => {
    await answering(() => new APIResponse({ a: 1 }, { status: 201, headers: { Location: '/a' } }))
      .post('/')
      .expect(201, ok({ a: 1 }))
      .expect('Location', '/a');
  });

  it('leaves bytes, streams, typed text, redirects and other formats alone', async () => {
    const headers = { 'Content-Type': 'text/plain' };
    for (const data of [Buffer.from('raw'), Readable.from(['raw']), 'raw']) {
      await answering(() => new APIResponse(data, { headers }))
        .get('/')
        .expect(200, 'raw');
    }
    await answering(() => new APIResponse({ to: '/a' }, { status: 303 }))
      .get('/')
      .expect(303, { to: '/a' });

    class Lines extends BaseRenderer {
      mediaType = 'text/plain';
      format = 'txt';
      render = (data) => data.join('\n');
    }
    await answering(() => ['a', 'b'], CODED.settings, { renderers: [JSONRenderer, Lines] })
      .get('/?format=txt')
      .expect('a\nb');
  });
});

describe('an envelope on a transactional row', () => {
  const ledger = useLedger();

  it('keeps ETag, If-None-Match and If-Match working', async () => {
    const routes = viewSetRoutes('accounts', ledger.Accounts, { basename: 'account' });
    const client = apiClient({ envelope: { name: 'account' } }, routes);
    const { etag } = (await client.get('/accounts/1/')).headers;
    const rename = (name) =>
      client.patch('/accounts/1/').set('If-Match', etag).send({ account: { name } });

    await client.get('/accounts/1/').set('If-None-Match', etag).expect(304, '');
    expect((await rename('second').expect(200)).body.account.name).to.equal('second');
    await rename('third').expect(412);
  });
});

describe('the envelope option', () => {
  it('is merged part by part, from the settings down to an action', async () => {
    const actions = { retrieve: { envelope: { name: 'post' } }, list: { envelope: null } };
    const client = apiClient(
      NAMED.settings,
      restFramework({ envelope: { response: { data: '$data' } } }),
      articleRoutes({ envelope: NAMED.envelope, actions }),
    );

    await client.get('/articles/1/').expect({ data: { post: article(1, 'One') } });
    await client.get('/articles/9/').expect(errors('There is no such record.'));
    await client.post('/articles/1/star/').expect({ data: { article: article(1, 'One', 1) } });
    expect((await client.get('/articles/')).body).to.have.keys(
      'count',
      'next',
      'previous',
      'results',
    );
  });

  it('can have one part switched off in asView()', async () => {
    await answering(() => [1], CODED.settings, { envelope: { response: null } })
      .get('/')
      .expect({ list: [1], total: 1 });
  });

  it("leaves a class's own methods of that name alone", async () => {
    class Base extends APIView {
      static envelope = (data) => ({ data });
      envelope(data) {
        return { data };
      }
      get() {
        return { a: 1 };
      }
    }
    await apiClient({}, Base.asView()).get('/').expect({ a: 1 });
  });

  for (const [envelope, fix] of [
    ['article', 'takes an object of options'],
    [{ nmae: 'a' }, 'Write "name"'],
    [{ name: '' }, "a key such as 'book'"],
    [{ list: { a: '$results', n: '$total' } }, 'no placeholder "$total"'],
    [{ response: { ok: true } }, "the value '$data'"],
    [{ error: { a: '$message', at: new Date() } }, 'error.at must be a placeholder'],
  ]) {
    it(`is refused at start-up with: ${fix}`, () => {
      expect(() => restFramework({ envelope })).to.throw(ImproperlyConfigured, fix);
      expect(() => APIView.asView({ envelope })).to.throw(ImproperlyConfigured, fix);
    });
  }
});

describe('validationErrorStatus', () => {
  it('is the status of an invalid body or filter, and not of one that cannot be read', async () => {
    const client = apiClient({}, articleRoutes({ validationErrorStatus: 422 }));

    await client
      .post('/articles/')
      .send({})
      .expect(422, { title: ['A value is required.'] });
    await client.get('/articles/?stars=many').expect(422);
    await client.post('/articles/').type('json').send('{').expect(400);
  });

  it('gives way to a status that the error was given', async () => {
    const handler = throwing(() => new ValidationError('No.', { status: 400 }));
    await answering(handler, { validationErrorStatus: 422 }).get('/').expect(400);
  });

  it("must be a client error's", () => {
    expect(() => restFramework({ validationErrorStatus: 200 })).to.throw('from 400 to 499');
  });
});
