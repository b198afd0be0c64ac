import { buffer } from 'node:stream/consumers';
import { brotliCompressSync, deflateSync, gunzipSync, gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { APIView } from 'koa-rest-framework';
import { apiClient } from '../../support/app.js';

const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data; boundary=b';

class Echo extends APIView {
  async post({ data, files, rawBody }) {
    const file = await files.file?.[0].bytes();
    return { data, file: file?.toString('hex'), raw: rawBody?.toString() ?? null };
  }
}

/** Posts to a view behind a host that reads the body, and puts on `req` what `leave` returns. */
function post(leave, body, { type = 'application/json', encoding = '', limits = {} } = {}) {
  const host = async ({ req }, next) => {
    Object.assign(req, leave(await buffer(req)));
    await next();
  };
  const request = apiClient({ limits }, host, Echo.asView()).post('/').type(type);
  if (encoding) request.set('Content-Encoding', encoding);
  return request.serialize((bytes) => bytes).send(Buffer.from(body));
}

const asRaw = (bytes) => ({ rawBody: bytes, body: { ignored: true } });
const asText = (bytes) => ({ body: bytes.toString() });
const asParsed = (bytes) => ({ body: JSON.parse(bytes) });
const HOSTS = {
  'req.rawBody': asRaw,
  'bytes in req.body': (bytes) => ({ body: new Uint8Array(bytes) }),
  'text in req.body': asText,
  'data in req.body': asParsed,
};

describe('a body that the host has read', () => {
  for (const [title, leave] of Object.entries(HOSTS)) {
    it(`is taken from ${title}`, async () => {
      for (const sent of ['{ "a": "é" }', '"1"', 'null']) {
        const raw = leave === asParsed ? null : sent;

        await post(leave, sent).expect(200, { data: JSON.parse(sent), raw });
      }
    });

    it(`is held to the limits and the rules of JSON, as ${title}`, async () => {
      await post(leave, `[${' '.repeat(20)}]`, { limits: { bodyBytes: 20 } }).expect(413);
      await post(leave, '[1,2,3,4]', { limits: { bodyValues: 3 } }).expect(413);
      await post(leave, '[[[1]]]', { limits: { jsonDepth: 2 } }).expect(400);
      await post(leave, '['.repeat(50_000) + ']'.repeat(50_000)).expect(400, /64/);
      await post(leave, '{"__proto__":1}').expect(400);
      await post(leave, '{}', { type: 'application/json; charset=utf-7' }).expect(415);
      await post(leave, '{}', { encoding: 'compress' }).expect(415);
    });
  }

  it('is decoded once, by its charset', async () => {
    const bytes = Buffer.from('["é"]', 'latin1');
    const type = 'application/json; charset=iso-8859-1';

    for (const leave of [asRaw, () => ({ body: '["é"]' })]) {
      expect((await post(leave, bytes, { type })).body.data).to.eql(['é']);
    }
    const form = await post(asText, 'a=%E9', { type: `${FORM}; charset=iso-8859-1` });
    expect(form.body.data).to.eql({ a: 'é' });
  });

  it('is refused if it is not UTF-8, even once the host has replaced the bytes', async () => {
    for (const leave of [asRaw, asText, asParsed]) {
      await post(leave, Buffer.from('["é"]', 'latin1')).expect(400, /UTF-8/);
      await post(leave, '["\uFFFD"]').expect(200);
    }
  });

  it('is inflated if the host has not done that', async () => {
    const packers = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync };
    for (const [encoding, pack] of Object.entries(packers)) {
      for (const leave of [asRaw, () => ({ rawBody: Buffer.from('[1]') })]) {
        await post(leave, pack('[1]'), { encoding }).expect(200, { data: [1], raw: '[1]' });
      }
    }
  });

  it('is held to the inflation ratio, whoever inflates it', async () => {
    const bomb = gzipSync(JSON.stringify('a'.repeat(900_000)));

    for (const leave of [asRaw, (bytes) => ({ rawBody: gunzipSync(bytes) })]) {
      await post(leave, bomb, { encoding: 'gzip' }).expect(413);
    }
  });

  it('has flat names again if the host has nested a form', async () => {
    const leave = () => ({ body: { a: { b: '1' }, c: ['2', '3'] } });
    const sent = 'a[b]=1&c=2&c=3';

    await post(leave, sent, { type: FORM }).expect({
      data: { 'a[b]': '1', c: ['2', '3'] },
      raw: null,
    });
    await post(leave, sent, { type: FORM, limits: { formFields: 2 } }).expect(413);
  });

  it('gives its uploads from bytes, and never corrupted or without them', async () => {
    const part = 'Content-Disposition: form-data; name="file"; filename="a"';
    const sent = Buffer.from(`--b\r\n${part}\r\n\r\n\xff\x00\r\n--b--\r\n`, 'latin1');
    const type = MULTIPART;

    expect((await post(asRaw, sent, { type })).body.file).to.equal('ff00');
    await post(asRaw, sent, { type, limits: { fileBytes: 1 } }).expect(413);
    await post(asText, sent, { type }).expect(400);
    await post(() => ({ body: {} }), sent, { type }).expect(500);
  });

  it('is taken from req.body if an adapter has marked the unread stream as unreadable', async () => {
    const adapter = ({ req }, next) => {
      Object.assign(req, { body: Buffer.from('[1]'), readable: false });
      return next();
    };

    await apiClient({}, adapter, Echo.asView())
      .post('/')
      .send([1])
      .expect(200, { data: [1], raw: '[1]' });
  });
});
