import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { APIView } from 'koa-rest-framework';
import { DEFAULT_LIMITS, valuesAllowed } from '../../../lib/http/limits.js';
import {
  FORM,
  JSON_TYPE,
  MULTIPART,
  field,
  file,
  head,
  multipart,
  servers,
} from '../../support/bodies.js';

const MIB = 1024 * 1024;
const GZIP = { 'Content-Encoding': 'gzip' };
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

class Silent extends APIView {
  post() {
    return {};
  }
}

describe('the limit on values', () => {
  const serve = servers();
  const JSON_TEXT = String.raw`{"a": [1, [ ], {}, "x,[{\",\\"], "b,": {"c": null}}`;

  for (const [what, count, type, body] of [
    ['JSON, but not what its strings hold', 8, JSON_TYPE, JSON_TEXT],
    ['a form, and the JSON in it', 10, FORM, `a=1,2&a=&b=+${encodeURIComponent(JSON_TEXT)}`],
    [
      'multipart, and the JSON in it',
      9,
      MULTIPART,
      multipart(field('a', '["'), field('b', JSON_TEXT.replace('1, ', ''))),
    ],
  ]) {
    it(`counts the values of ${what}`, async () => {
      const under = async (bodyValues) =>
        (await serve({ limits: { bodyValues } })).post(type, body);
      expect((await under(count)).status).to.equal(200);
      expect(await under(count - 1)).to.eql({
        status: 413,
        body: {
          detail: `The body has more values than the limit of ${count - 1}.`,
          code: 'payload_too_large',
        },
      });
    });
  }

  it('refuses before parsing', async () => {
    const { post } = await serve({ limits: { bodyValues: 2 } });
    expect((await post(JSON_TYPE, '[1,2,3,nonsense')).status).to.equal(413);
  });

  it('takes a mebibyte of digits by default', async () => {
    const { post } = await serve({}, Silent.asView());
    expect((await post(JSON_TYPE, `[${Array(MIB / 2 - 1).fill(1)}]`)).status).to.equal(200);
  });

  it('rises with bodyBytes, unless it is named', () => {
    const large = { ...DEFAULT_LIMITS, bodyBytes: 40_000_000 };
    expect(valuesAllowed(DEFAULT_LIMITS)).to.equal(600_000);
    expect(valuesAllowed(large)).to.equal(10_000_000);
    expect(valuesAllowed({ ...large, bodyValues: 5 })).to.equal(5);
  });
});

describe('the limit on the inflation ratio', () => {
  const serve = servers();
  const objects = JSON.stringify(Array(20_000).fill({}));
  const csv = times(100_000, (id) => `${id},widget,in stock,2030-01-01,0.00`).join('\n');
  const record = (id) => ({ id, name: 'widget', isActive: true, tags: ['a', 'b'], note: null });

  for (const [what, type, body] of [
    ['a small body of one repeated character', JSON_TYPE, `"${'x'.repeat(250_000)}"`],
    ['a repetitive JSON export', JSON_TYPE, JSON.stringify(times(13_000, record))],
    ['a megabyte of numbers', JSON_TYPE, JSON.stringify(times(160_000, (n) => n))],
    ['a repetitive CSV file', MULTIPART, multipart(file('f', 'f.csv', csv))],
  ]) {
    it(`takes ${what}`, async () => {
      const { post } = await serve({}, Silent.asView());
      expect((await post(type, gzipSync(body), GZIP)).status).to.equal(200);
    });
  }

  for (const [what, type, body] of [
    ['text', JSON_TYPE, `"${'x'.repeat(1_000_000)}"`],
    ['objects in JSON', JSON_TYPE, objects],
    ['objects with an integer key', JSON_TYPE, JSON.stringify(Array(2000).fill({ 34: 0 }))],
    ['objects in a form field', FORM, `a=${objects}`],
    ['objects in a multipart field', MULTIPART, multipart(field('a', objects))],
    ['a file', MULTIPART, multipart(file('f', 'f', Buffer.alloc(2 * MIB)))],
  ]) {
    it(`refuses ${what} past it, but not uncompressed or under a higher limit`, async () => {
      const { post, uploads } = await serve({}, Silent.asView());
      const refusal = await post(type, gzipSync(body), GZIP);
      expect(refusal.status).to.equal(413);
      expect(refusal.body.detail).to.include('limit of 500 times its compressed size');
      expect(uploads()).to.eql([]);

      expect((await post(type, body)).status).to.equal(200);
      const lenient = await serve({ limits: { inflationRatio: 100_000 } }, Silent.asView());
      expect((await lenient.post(type, gzipSync(body), GZIP)).status).to.equal(200);
    });
  }

  it('refuses while an upload streams, whatever length was announced', async () => {
    const { exchange } = await serve();
    const start = gzipSync(multipart(file('f', 'f', Buffer.alloc(4 * MIB)))).subarray(0, -20);
    const announced = head(MULTIPART, 100 * MIB, GZIP);
    expect((await exchange(announced, start)).status).to.equal(413);
  });
});
