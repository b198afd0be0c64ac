import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { expect } from 'chai';
import {
  FORM,
  JSON_TYPE,
  MULTIPART,
  bytes,
  field,
  file,
  multipart,
  servers,
} from '../../support/bodies.js';

describe('a compressed body', () => {
  const serve = servers();
  const BODIES = {
    [JSON_TYPE]: '{"a":"secret"}',
    [FORM]: 'a=secret',
    [MULTIPART]: multipart(field('a', 'secret')),
  };

  for (const [encoding, compress] of Object.entries({
    gzip: gzipSync,
    deflate: deflateSync,
    br: brotliCompressSync,
  })) {
    const headers = { 'Content-Encoding': encoding };
    const invalid = { detail: `The body is not valid ${encoding} data.`, code: 'parse_error' };

    for (const [type, plain] of Object.entries(BODIES)) {
      describe(`in ${encoding}, as ${type}`, () => {
        it('is inflated', async () => {
          const { post } = await serve();
          expect((await post(type, compress(plain), headers)).body.data).to.eql({ a: 'secret' });
        });

        it('is a 400 that quotes none of it, wherever it is cut short', async () => {
          const { post } = await serve();
          const whole = compress(plain);
          for (let length = 1; length < whole.length; length++) {
            const answer = await post(type, whole.subarray(0, length), headers);
            expect(answer, `${length} bytes`).to.eql({ status: 400, body: invalid });
          }
        });

        it('is a 400 if more follows the compressed data', async () => {
          const { post, postPieces } = await serve();
          const pieces = [compress(plain), bytes('&b=lost')];
          expect((await post(type, bytes(...pieces), headers)).body).to.eql(invalid);
          expect((await postPieces(type, pieces, headers)).body).to.eql(invalid);
        });
      });
    }

    it(`is a 413 if ${encoding} expands it past the limit`, async () => {
      const { post } = await serve({ limits: { bodyBytes: 1000 } });
      const { status, body } = await post(JSON_TYPE, compress(`"${'x'.repeat(1e5)}"`), headers);
      expect(status).to.equal(413);
      expect(body.detail).to.include('1000 bytes');
    });
  }

  const GZIP = { 'Content-Encoding': 'gzip' };

  it('is a 413 if a file in it expands past the limit', async () => {
    const { post, uploads } = await serve({ limits: { fileBytes: 1e5 } });
    const bomb = gzipSync(multipart(file('f', 'f', Buffer.alloc(1e7))));
    expect((await post(MULTIPART, bomb, GZIP)).status).to.equal(413);
    expect(uploads()).to.eql([]);
  });

  it('is a 400 if its checksum is wrong, though that comes after the last boundary', async () => {
    const { postPieces, uploads } = await serve();
    const whole = gzipSync(multipart(file('f', 'f', 'content')));
    const pieces = [whole.subarray(0, -8), Buffer.alloc(8)];
    expect((await postPieces(MULTIPART, pieces, GZIP)).status).to.equal(400);
    expect(uploads()).to.eql([]);
  });

  it('may be several gzip members', async () => {
    const { post } = await serve();
    const { body } = await post(FORM, bytes(gzipSync('a=1'), gzipSync('&b=2')), GZIP);
    expect(body.data).to.eql({ a: '1', b: '2' });
  });

  it('may name its encoding in any case, or as x-gzip', async () => {
    const { post } = await serve();
    for (const encoding of ['GZip', 'x-gzip']) {
      const { body } = await post(FORM, gzipSync('a=1'), { 'Content-Encoding': encoding });
      expect(body.data).to.eql({ a: '1' });
    }
  });

  it('is left alone if its encoding is identity or blank', async () => {
    const { post } = await serve();
    for (const encoding of ['identity', '']) {
      expect((await post(FORM, 'a=1', { 'Content-Encoding': encoding })).body.data).to.eql({
        a: '1',
      });
    }
  });

  it('is a 400 if it is deflate without the zlib wrapper', async () => {
    const { post } = await serve();
    const { body } = await post(FORM, deflateRawSync('a=1'), { 'Content-Encoding': 'deflate' });
    expect(body.detail).to.equal('The body is not valid deflate data.');
  });

  for (const encoding of ['utf-8', 'zstd', 'gzip, br', 'constructor']) {
    it(`is a 415 under the encoding "${encoding}"`, async () => {
      const { post } = await serve();
      for (const [type, plain] of Object.entries(BODIES)) {
        const { status, body } = await post(type, plain, { 'Content-Encoding': encoding });
        expect(status).to.equal(415);
        expect(body.detail).to.include(`"${encoding}"`);
      }
    });
  }
});
