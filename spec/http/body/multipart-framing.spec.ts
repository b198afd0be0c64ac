import { expect } from 'chai';
import { MULTIPART, bytes, field, file, multipart, part, servers } from '../../support/bodies.js';

describe('the framing of a multipart body', () => {
  const serve = servers();
  const A = 'Content-Disposition: form-data; name="a"';
  const B = 'Content-Disposition: form-data; name="b"';
  const clean = multipart(field('a', '1'), field('b', '2'));

  for (const [what, body] of Object.entries({
    'a preamble': bytes('This is a message in MIME format.\r\n', clean),
    'a byte order mark in front': bytes('\ufeff', clean),
    'an epilogue': bytes(clean, 'The end.\r\n'),
    'no line end after the last boundary': clean.subarray(0, -2),
    'a bare line feed after the last boundary': bytes(clean.subarray(0, -2), '\n'),
    'spaces after its boundaries': `--edge \r\n${A}\r\n\r\n1\r\n--edge\t \r\n${B}\r\n\r\n2\r\n--edge-- \r\n`,
    'a digit in the name of a header': multipart(
      field('a', '1', 'Content-MD5: x'),
      field('b', '2'),
    ),
    'a folded header': multipart(part('\r\n\tname="a"', '1'), field('b', '2')),
    'headers in any case and spacing': multipart(
      '--edge\r\ncontent-DISPOSITION:FORM-DATA;NAME=a\r\n\r\n1\r\n',
      field('b', '2', 'Content-Transfer-Encoding: 8BIT '),
    ),
  })) {
    it(`reads a body with ${what}`, async () => {
      const { post } = await serve();
      expect((await post(MULTIPART, body)).body).to.eql({ data: { a: '1', b: '2' }, files: [] });
    });
  }

  it('reads a part that ends with its headers as empty', async () => {
    const { post } = await serve();
    const { body } = await post(MULTIPART, multipart(`--edge\r\n${A}\r\n\r\n`, field('b', '2')));
    expect(body.data).to.eql({ a: '', b: '2' });
  });

  it('reads a form with no parts as empty data', async () => {
    const { post } = await serve();
    expect((await post(MULTIPART, multipart())).body).to.eql({ data: {}, files: [] });
  });

  for (const boundary of [
    'json',
    'urlencoded',
    'octet-stream',
    "'()+_,-./:=? x",
    '-',
    'b'.repeat(70),
  ]) {
    it(`takes the boundary "${boundary}"`, async () => {
      const { post } = await serve();
      const type = `multipart/form-data; boundary="${boundary}"`;
      const { body } = await post(type, clean.toString().replaceAll('edge', boundary));
      expect(body.data).to.eql({ a: '1', b: '2' });
    });
  }

  it('keeps content that is nearly a boundary', async () => {
    const { post } = await serve();
    const content =
      '\r\r\n\r\n-\r\n--edg\r\n--edge-x\r\n--edge\rx\r\n--edge2\r\n--edge--x --edge\r\n';
    const { body } = await post(MULTIPART, multipart(field('a', content), file('f', 'f', content)));
    expect(body.data).to.eql({ a: content });
    expect(body.files[0].content).to.equal(content);
  });

  it('refuses a body that is cut short anywhere', async () => {
    const { post, uploads } = await serve();
    const whole = multipart(file('f', 'f', 'x'), field('a', '1'));
    for (let length = 1; length < whole.length - 2; length++) {
      const { status, body } = await post(MULTIPART, whole.subarray(0, length));
      expect([status, body.code], `${length} bytes`).to.eql([400, 'parse_error']);
    }
    expect(uploads()).to.eql([]);
  });

  for (const [what, type, body, cause] of [
    ['no boundary', 'multipart/form-data', clean, 'needs a valid "boundary"'],
    ['another boundary', 'multipart/form-data; boundary=other', clean, 'not contain the boundary'],
    ['no last boundary', MULTIPART, field('a', '1'), 'ends before its closing boundary'],
    ['bare line feeds', MULTIPART, clean.toString().replaceAll('\r', ''), 'CRLF'],
    ['a part with no headers', MULTIPART, multipart('--edge\r\n\r\n1\r\n'), 'has no name'],
    ['a header with no colon', MULTIPART, multipart(field('a', '1', 'oops')), 'malformed header'],
    ['huge part headers', MULTIPART, multipart(field('a'.repeat(9000), '1')), '8192 bytes'],
    [
      'nested parts',
      MULTIPART,
      multipart(field('a', '', 'Content-Type: multipart/mixed')),
      'nested',
    ],
  ]) {
    it(`refuses a body with ${what}, and says so`, async () => {
      const { post } = await serve();
      const answer = await post(type, body);
      expect(answer.status).to.equal(400);
      expect(answer.body.detail).to.include(cause);
    });
  }

  describe('with a Content-Transfer-Encoding', () => {
    const encoded = (content, encoding = 'base64') =>
      multipart(file('f', 'f', content, `Content-Transfer-Encoding: ${encoding}`));

    it('decodes base64 that is broken into lines', async () => {
      const { post } = await serve();
      const content = Buffer.from(Array.from({ length: 500 }, (_, index) => index % 256));
      const lines = content.toString('base64').replace(/.{76}/g, '$&\r\n');
      const { body } = await post(MULTIPART, encoded(lines));
      expect(body.files[0]).to.include({ size: 500, content: content.toString('latin1') });
    });

    it('counts a base64 file against the file limit alone', async () => {
      const { post } = await serve({ limits: { bodyBytes: 100 } });
      const { body } = await post(MULTIPART, encoded(Buffer.alloc(4e6, 'x').toString('base64')));
      expect(body.files[0].size).to.equal(4e6);
    });

    for (const content of ['not base64!', 'QQ==QQ==', 'QUJDR']) {
      it(`refuses "${content}" as base64`, async () => {
        const { post } = await serve();
        const { status, body } = await post(MULTIPART, encoded(content));
        expect(status).to.equal(400);
        expect(body.detail).to.include('not valid base64');
      });
    }

    it('refuses any other encoding by name', async () => {
      const { post } = await serve();
      const { status, body } = await post(MULTIPART, encoded('=41', 'quoted-printable'));
      expect(status).to.equal(400);
      expect(body.detail).to.include('"quoted-printable"');
    });
  });
});
