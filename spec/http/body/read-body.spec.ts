import { createHmac } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { APIView, BasePermission, ImproperlyConfigured } from 'koa-rest-framework';
import { clientOf } from '../../support/app.js';
import {
  EchoView,
  FORM,
  JSON_TYPE,
  MULTIPART,
  bytes,
  field,
  head,
  multipart,
  servers,
  until,
} from '../../support/bodies.js';

describe('a request body', () => {
  const serve = servers();
  const permissionOf = (check) =>
    class extends BasePermission {
      hasPermission(request) {
        return check(request);
      }
    };

  it('is read for DELETE, and is empty data if DELETE has a type but no body', async () => {
    const client = clientOf((await serve()).app);
    expect((await client.delete('/').send({ ids: [1, 2] })).body.data).to.eql({ ids: [1, 2] });
    expect((await client.delete('/').type('json')).body.data).to.eql({});
  });

  it('is ignored for GET', async () => {
    const { exchange } = await serve();
    const { status } = await exchange(head(JSON_TYPE, 1).replace('POST', 'GET'), '{');
    expect(status).to.equal(200);
  });

  for (const type of [JSON_TYPE, FORM, MULTIPART, 'image/png', undefined]) {
    it(`is empty data if it has no bytes, under the type ${type}`, async () => {
      const { post, postPieces } = await serve();
      expect((await post(type, '')).body).to.eql({ data: {}, files: [] });
      expect((await postPieces(type, [])).body).to.eql({ data: {}, files: [] });
    });
  }

  for (const [type, cause] of [
    [undefined, 'Content-Type is missing'],
    ['text/plain', 'The type "text/plain" cannot be read'],
    ['json', 'The type "json" cannot be read'],
  ]) {
    it(`is a 415 that lists what would do, under the type ${type}`, async () => {
      const { post } = await serve();
      const { status, body } = await post(type, '{}');
      expect(status).to.equal(415);
      expect(body.detail).to.equal(
        `${cause}. Send one of: ${JSON_TYPE}, ${FORM}, multipart/form-data.`,
      );
    });
  }

  it('is read if it had all arrived while a policy was at work', async () => {
    const Slow = permissionOf(({ req }) => until(() => req.complete).then(() => true));
    const { post, postPieces } = await serve({ permissions: [Slow] });
    expect((await post(FORM, 'a=1')).body.data).to.eql({ a: '1' });
    expect((await postPieces(MULTIPART, [multipart(field('a', '1'))])).body.data).to.eql({
      a: '1',
    });
    expect((await postPieces(FORM, [])).body.data).to.eql({});
  });

  describe('in a policy', () => {
    it('is given by request.parse(), and is read only once', async () => {
      const Checks = permissionOf(async (request) => {
        const [first, second] = await Promise.all([request.parse(), request.parse()]);
        return first === second && first === request.data && first.ok;
      });
      const { post } = await serve({ permissions: [Checks] });
      expect((await post(JSON_TYPE, '{"ok":true}')).body.data).to.eql({ ok: true });
      expect((await post(JSON_TYPE, '{"ok":false}')).status).to.equal(403);
      expect((await post(JSON_TYPE, '{')).status).to.equal(400);
    });

    it('is still refused if the policy swallows its error', async () => {
      const Careless = permissionOf((request) => request.parse().catch(() => true));
      const { post } = await serve({ permissions: [Careless] });
      expect((await post(JSON_TYPE, '{')).status).to.equal(400);
    });

    for (const member of ['data', 'files', 'rawBody']) {
      it(`throws at request.${member} until it is parsed, and names the fix`, async () => {
        const { post, app } = await serve({
          permissions: [permissionOf((request) => request[member])],
        });
        expect((await post(JSON_TYPE, '{}')).status).to.equal(500);
        expect(app.errors[0]).to.be.instanceOf(ImproperlyConfigured);
        expect(app.errors[0].message)
          .to.include(`request.${member}`)
          .and.include('await request.parse()');
      });
    }
  });

  describe('as request.rawBody', () => {
    class Raw extends APIView {
      post(request) {
        return { hex: request.rawBody?.toString('hex') ?? null };
      }
    }

    it('keeps every byte, so that a policy can check a signature', async () => {
      const sign = (content) => createHmac('sha256', 'key').update(content).digest('hex');
      const IsSigned = permissionOf(async (request) => {
        await request.parse();
        return sign(request.rawBody) === request.get('X-Signature');
      });
      const { post } = await serve({ permissions: [IsSigned] }, EchoView.asView());
      const sent = bytes('\ufeff{ "a" : "\\u00e9" }\r\n');
      const headers = { 'X-Signature': sign(sent) };
      expect((await post(JSON_TYPE, sent, headers)).body.data).to.eql({ a: 'é' });
      expect((await post(JSON_TYPE, '{"a":"é"}', headers)).status).to.equal(403);
    });

    it('is inflated, but not decoded', async () => {
      const { post } = await serve({}, Raw.asView());
      const { body } = await post(`${FORM}; charset=latin1`, gzipSync(bytes('a=', [0xe9])), {
        'Content-Encoding': 'gzip',
      });
      expect(body.hex).to.equal('613de9');
    });

    it('is empty for no body, whether that has a length or is chunked', async () => {
      const { post, postPieces } = await serve({}, Raw.asView());
      expect((await post(JSON_TYPE, '')).body.hex).to.equal('');
      expect((await postPieces(JSON_TYPE, [])).body.hex).to.equal('');
    });

    it('is null for multipart', async () => {
      const { post } = await serve({}, Raw.asView());
      expect((await post(MULTIPART, multipart(field('a', '1')))).body).to.eql({ hex: null });
    });
  });
});
