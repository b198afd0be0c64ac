import { brotliCompressSync, gzipSync } from 'node:zlib';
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

describe('a body that arrives in pieces', () => {
  const serve = servers();
  const value = 'é😀\r\n--edg';
  const json = `\ufeff${JSON.stringify({ a: value })}`;
  const base64 = 'Content-Transfer-Encoding: base64';

  for (const [what, [type, whole, encoding]] of Object.entries({
    'UTF-8 JSON': [JSON_TYPE, bytes(json)],
    'UTF-16 JSON': [JSON_TYPE, Buffer.from(json, 'utf16le')],
    'a form': [FORM, bytes(`a=${encodeURIComponent(value)}`)],
    gzip: [JSON_TYPE, gzipSync(json), 'gzip'],
    br: [JSON_TYPE, brotliCompressSync(json), 'br'],
    multipart: [
      MULTIPART,
      bytes(
        '--edg\r\n',
        multipart(file('f', 'é', '\r\n--edge-\r'), file('g', 'g', ''), field('a', value)),
        'end',
      ),
    ],
    'multipart in base64': [
      MULTIPART,
      multipart(field('a', bytes(value).toString('base64').replace(/.{5}/g, '$&\r\n'), base64)),
    ],
  })) {
    it(`reads the same wherever ${what} is split, and a byte at a time`, async () => {
      const { post, postPieces } = await serve();
      const headers = encoding ? { 'Content-Encoding': encoding } : {};
      const expected = await post(type, whole, headers);
      expect(expected.body.data).to.eql({ a: value });

      for (let at = 1; at < whole.length; at++) {
        const pieces = [whole.subarray(0, at), whole.subarray(at)];
        expect(await postPieces(type, pieces, headers), `at ${at}`).to.eql(expected);
      }
      const singleBytes = Array.from(whole, (byte) => [byte]);
      expect(await postPieces(type, singleBytes, headers)).to.eql(expected);
    });
  }
});
