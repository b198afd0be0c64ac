import { expect } from 'chai';
import {
  APIView,
  CursorPagination,
  LimitOffsetPagination,
  PageNumberPagination,
  ViewSet,
  defaultExceptionHandler,
  problemDetailsHandler,
  serializer,
} from 'koa-rest-framework';
import { OpenAPIView, generateOpenAPI } from 'koa-rest-framework/openapi';
import { z } from 'zod';
import { apiOf, clientOf } from '../support/app.js';
import { CODED, NAMED, articleRoutes } from '../support/envelopes.js';
import { token } from '../support/policies.js';
import { viewSetRoutes } from '../support/routes.js';
import { appWith, checkerOf, documentOf, failureOf, operationsOf, ref } from './support.js';

const PAGINATORS = {
  'limits and offsets': new LimitOffsetPagination({ defaultLimit: 2 }),
  'optional limits': new LimitOffsetPagination({ defaultLimit: null }),
  'page numbers': new PageNumberPagination({ pageSize: 2 }),
  cursors: new CursorPagination({ pageSize: 2 }),
  'no pages': null,
};

const STYLES = {
  named: NAMED,
  coded: CODED,
  'one-field': { envelope: { list: { titles: '$results.title', links: ['$previous', '$next'] } } },
  'problem details': {
    ...NAMED,
    settings: { ...NAMED.settings, exceptionHandler: problemDetailsHandler },
  },
  'plain 422': { settings: { validationErrorStatus: 422 } },
};

const objectOf = (properties) => ({
  type: 'object',
  properties,
  required: Object.keys(properties),
});
const schemaIn = ({ content }, type = 'application/json') => content[type].schema;

describe('the OpenAPI document of views with envelopes', () => {
  for (const [style, { settings = {}, envelope = {} }] of Object.entries(STYLES)) {
    for (const [pages, pagination] of Object.entries(PAGINATORS)) {
      it(`matches real traffic in the ${style} style, with ${pages}`, async () => {
        const app = apiOf(
          { ...settings, authenticators: [token] },
          articleRoutes({ envelope, pagination }),
        );
        const checker = checkerOf(await documentOf(app));
        const client = clientOf(app);
        const invalid = settings.validationErrorStatus ?? 400;
        const wrap = (data) => (envelope.name ? { [envelope.name]: data } : data);

        for (const [status, method, path, data] of [
          [200, 'get', '/articles/'],
          [200, 'get', '/articles/?limit=1&offset=1'],
          [invalid, 'get', '/articles/?stars=many'],
          [201, 'post', '/articles/', { title: 'A' }],
          [201, 'post', '/articles/', [{ title: 'B' }, { title: 'C' }]],
          [invalid, 'post', '/articles/', {}],
          [invalid, 'post', '/articles/', [{ title: 'D' }, { title: '' }]],
          [200, 'get', '/articles/1/'],
          [404, 'get', '/articles/99/'],
          [200, 'put', '/articles/1/', { title: 'E' }],
          [200, 'patch', '/articles/1/', { stars: 2 }],
          [200, 'post', '/articles/1/star/'],
          [204, 'delete', '/articles/1/'],
        ]) {
          const body = data && wrap(data);
          checker.check(await client[method](path).send(body).expect(status));
          if (body) expect(checker.allows(method, path, body)).to.equal(status < 300);
        }
        checker.check(await client.post('/articles/').type('json').send('{').expect(400));
        checker.check(await client.get('/articles/').set('Authorization', 'Token no').expect(401));
        expect(checker.allows('post', '/articles/', { title: 'Flat' })).to.equal(!envelope.name);
      });
    }
  }

  it("matches an extra action's input, output and status", async () => {
    const Word = serializer(z.object({ text: z.string() }));
    class Words extends ViewSet {
      static envelope = { name: 'word', list: { words: '$results.text' } };
      static actions = {
        split: { detail: false, methods: ['post'], input: Word, output: [Word], status: 202 },
      };
      split(_request, { input }) {
        return input.text.split('-').map((text) => ({ text }));
      }
    }
    const app = apiOf(NAMED.settings, viewSetRoutes('words', Words, { basename: 'word' }));
    const checker = checkerOf(await documentOf(app));
    const split = (word) => clientOf(app).post('/words/split/').send({ word });

    checker.check(await split({ text: 'a-b' }).expect(202, { words: ['a', 'b'] }));
    checker.check(await split({}).expect(422));
    expect(checker.allows('post', '/words/split/', { word: { text: 'a' } })).to.equal(true);
    expect(checker.allows('post', '/words/split/', { text: 'a' })).to.equal(false);
  });

  it('spells each wrapper out, keeps forms flat, and tells 400 from 422', async () => {
    const { paths } = await documentOf(
      apiOf(NAMED.settings, articleRoutes({ envelope: NAMED.envelope })),
    );
    const { get: list } = paths['/articles/'];
    const { requestBody, responses } = paths['/articles/{id}/'].put;
    const body = { type: 'array', items: { type: 'string' } };

    expect(schemaIn(requestBody)).to.eql(objectOf({ article: ref('ArticleRequest') }));
    expect(schemaIn(requestBody, 'multipart/form-data')).to.eql(ref('ArticleRequest'));
    expect(schemaIn(responses[200])).to.eql(objectOf({ article: ref('Article') }));
    expect(schemaIn(responses[422])).to.eql(objectOf({ errors: objectOf({ body }) }));
    expect(responses[400].description).to.equal('The input cannot be read.');
    expect(list.responses).to.have.keys('200', '422');
    expect(schemaIn(list.responses[200])).to.eql(
      objectOf({
        articles: { type: 'array', items: ref('Article') },
        articlesCount: { type: 'integer', minimum: 0 },
      }),
    );
  });

  it("allows both the envelope and a custom exception handler's own schema", async () => {
    class View extends APIView {
      post() {}
    }
    const schema = objectOf({ oops: { type: 'boolean' } });
    const exceptionHandler = Object.assign((error) => defaultExceptionHandler(error), { schema });
    const envelope = { error: { why: '$message' } };

    const { post } = await operationsOf(View.asView(), { envelope, exceptionHandler });

    expect(schemaIn(post.responses[400])).to.eql({
      anyOf: [objectOf({ why: { type: 'string' } }), schema],
    });
  });

  it('is refused if a list names a field that its results lack', async () => {
    const app = apiOf({}, articleRoutes({ envelope: { list: { all: '$results.titel' } } }));

    expect((await failureOf(generateOpenAPI(app))).message).to.include('"$results.titel"');
  });

  it('is itself served with no envelope', async () => {
    const app = appWith({ '/openapi.json': OpenAPIView.asView() }, CODED.settings);

    expect((await clientOf(app).get('/openapi.json')).body.openapi).to.equal('3.1.0');
  });
});
