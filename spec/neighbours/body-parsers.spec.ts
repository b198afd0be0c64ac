import { buffer } from 'node:stream/consumers';
import { bodyParser } from '@koa/bodyparser';
import { expect } from 'chai';
import { koaBody } from 'koa-body';
import { APIView, FormParser, ImproperlyConfigured, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { appClient, clientOf } from '../support/app.js';
import {
  EchoView,
  FORM,
  JSON_TYPE,
  MULTIPART,
  field,
  file,
  multipart,
  servers,
} from '../support/bodies.js';

describe('a view behind another body parser', () => {
  const serve = servers();
  const form = multipart(
    field('a', '1'),
    file('f', '../a.txt', 'x', 'Content-Type: Text/Plain; charset=utf-8'),
  );
  const parsedForm = {
    data: { a: '1' },
    files: [{ field: 'f', name: 'a.txt', type: 'text/plain', size: 1, content: 'x' }],
  };

  for (const [name, upstream] of Object.entries({
    'koa-body': () => koaBody({ includeUnparsed: true }),
    '@koa/bodyparser': () => bodyParser(),
  })) {
    describe(name, () => {
      it('reuses what that parsed, as often as it is read, with its raw text', async () => {
        class Twice extends APIView {
          async post(request) {
            return [request.data, await request.parse(), String(request.rawBody)];
          }
        }
        const { post, postPieces } = await serve({}, upstream(), Twice.asView());
        expect((await post(JSON_TYPE, '{"a": 1}')).body).to.eql([{ a: 1 }, { a: 1 }, '{"a": 1}']);
        expect((await postPieces(FORM, ['a=1'])).body).to.eql([{ a: '1' }, { a: '1' }, 'a=1']);
      });

      it("still applies the view's list of types", async () => {
        const { post } = await serve({ parsers: [FormParser] }, upstream(), EchoView.asView());
        expect((await post(JSON_TYPE, '{}')).status).to.equal(415);
      });

      it('reads for itself the types and methods that that passes over', async () => {
        const { post, app, uploads } = await serve({}, upstream(), EchoView.asView());
        expect((await post(MULTIPART, form)).body).to.eql(parsedForm);
        expect((await post('application/merge-patch+json', '{"a":1}')).body.data).to.eql({ a: 1 });
        expect((await clientOf(app).delete('/').send({ a: 1 })).body.data).to.eql({ a: 1 });
        expect(uploads()).to.eql([]);
      });

      it('has empty data for an empty body', async () => {
        const { post, postPieces } = await serve({}, upstream(), EchoView.asView());
        expect((await post(JSON_TYPE, '')).body.data).to.eql({});
        expect((await postPieces(JSON_TYPE, [])).body.data).to.eql({});
      });

      it('is not reached by a body that that refuses', async () => {
        const { post, app } = await serve({}, upstream(), EchoView.asView());
        expect((await post(JSON_TYPE, '{')).status).to.equal(400);
        expect(app.errors[0]).to.be.instanceOf(SyntaxError);
      });
    });
  }

  it("presents koa-body's files as its own, without blank inputs, and leaves them on disk", async () => {
    const { app, uploadDir, uploads } = await serve({}, (_ctx, next) => next());
    const formidable = { uploadDir, allowEmptyFiles: true, minFileSize: 0 };
    app.use(koaBody({ multipart: true, formidable })).use(EchoView.asView());
    const blank = file('blank', '', '', 'Content-Type: application/octet-stream');

    const { body } = await clientOf(app)
      .post('/')
      .type(MULTIPART)
      .send(Buffer.concat([blank, form]));

    expect(body).to.eql(parsedForm);
    expect(uploads()).to.have.length(2);
  });

  it('takes no files from a parser that keeps them in another shape', async () => {
    const other = async (ctx, next) => {
      await buffer(ctx.req);
      Object.assign(ctx.request, { body: { a: '1' }, files: [{ path: 'elsewhere', size: 1 }] });
      return next();
    };
    const { post } = await serve({}, other, EchoView.asView());
    expect((await post(MULTIPART, form)).body).to.eql({ data: { a: '1' }, files: [] });
  });

  for (const [type, sent] of [
    [JSON_TYPE, '{}'],
    [MULTIPART, form],
  ]) {
    it(`reports a stream of ${type} that was only drained`, async () => {
      const drain = (ctx, next) => buffer(ctx.req).then(next);
      const { post, app } = await serve({}, drain, EchoView.asView());
      expect((await post(type, sent)).status).to.equal(500);
      expect(app.errors[0]).to.be.instanceOf(ImproperlyConfigured);
      expect(app.errors[0].message).to.include('has read the request stream');
    });

    it(`reads a stream of ${type} that was only paused`, async () => {
      const pause = (ctx, next) => (ctx.req.pause(), next());
      const { post, postPieces } = await serve({}, pause, EchoView.asView());
      expect((await post(type, sent)).status).to.equal(200);
      expect((await postPieces(type, [sent])).status).to.equal(200);
    });
  }
});

describe('a serializer behind a parser that nests the names of a form', () => {
  it('coerces the values inside, and leaves free text as it is', async () => {
    const lines = z.array(z.object({ count: z.int(), code: z.string() }));
    const Order = serializer(z.object({ lines, meta: z.json() }));
    class View extends APIView {
      post(request) {
        return Order.validate(request.data, { request });
      }
    }

    await appClient(bodyParser(), View.asView())
      .post('/')
      .type('form')
      .send('lines[0][count]=1&lines[0][code]=2&meta[a]=3')
      .expect(200, { lines: [{ count: 1, code: '2' }], meta: { a: '3' } });
  });
});
