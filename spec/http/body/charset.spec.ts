import { expect } from 'chai';
import {
  FORM,
  JSON_TYPE,
  MULTIPART,
  bytes,
  field,
  multipart,
  part,
  servers,
} from '../../support/bodies.js';

describe('the charset of a body', () => {
  const serve = servers();
  const escaped = (encoded) => encoded.toString('hex').replace(/../g, '%$&');
  const hex = (digits) => Buffer.from(digits, 'hex');

  /** Each way to send bytes as the value of `a`, given the parameter that declares a charset. */
  const CARRIERS = {
    JSON: (value, parameter) => [JSON_TYPE + parameter, bytes('{"a":"', value, '"}')],
    'a form': (value, parameter) => [FORM + parameter, bytes('a=', value)],
    "a form's escapes": (value, parameter) => [FORM + parameter, `a=${escaped(value)}`],
    multipart: (value, parameter) => [MULTIPART + parameter, multipart(field('a', value))],
    'one part': (value, parameter) => [
      MULTIPART,
      multipart(field('a', value, `Content-Type: text/plain${parameter}`)),
    ],
  };

  for (const [carrier, carry] of Object.entries(CARRIERS)) {
    describe(`in ${carrier}`, () => {
      for (const [charset, digits, text] of [
        ['ISO-8859-1', '636166e9', 'café'],
        ['"windows-1252"', '80939499', '€“”™'],
        ['gbk', 'd6d0cec4', '中文'],
        // The second byte of each of these is that of a backslash.
        ['Shift_JIS', '955c835c', '表ソ'],
      ]) {
        it(`may be ${charset}`, async () => {
          const { post } = await serve();
          const { body } = await post(...carry(hex(digits), `; charset=${charset}`));
          expect(body.data).to.eql({ a: text });
        });
      }

      it('is UTF-8 if undeclared, and bad bytes are refused rather than replaced', async () => {
        const { post } = await serve();
        for (const digits of ['636166e9', 'c080', 'eda080', 'f09f98']) {
          const { status, body } = await post(...carry(hex(digits), ''));
          expect(status).to.equal(400);
          expect(body.detail).to.include('not valid UTF-8').and.include('name the charset');
        }
      });

      it('refuses bytes that the declared one does not have', async () => {
        const { post } = await serve();
        for (const charset of ['UTF-8', 'US-ASCII', 'GBK', 'SHIFT_JIS']) {
          const { status, body } = await post(...carry(hex('61ff'), `; charset=${charset}`));
          expect(status).to.equal(400);
          expect(body.detail).to.include(`not valid ${charset}`);
        }
      });

      it('is a 415 if it is unknown or unsafe', async () => {
        const { post } = await serve();
        for (const charset of ['nope', 'utf-7', 'utf-32', 'base64', 'iso-2022-kr']) {
          const { status, body } = await post(...carry(hex('61'), `; charset=${charset}`));
          expect(status).to.equal(415);
          expect(body.detail).to.include(`"${charset}"`);
        }
      });
    });
  }

  describe('in JSON as Windows saves it', () => {
    const text = '{\r\n  "title": "Café 😀"\r\n}\r\n';
    const littleEndian = (source) => Buffer.from(source, 'utf16le');

    for (const [what, saved] of Object.entries({
      'UTF-8 with a mark': bytes([0xef, 0xbb, 0xbf], text),
      'UTF-16LE with a mark': littleEndian(`\ufeff${text}`),
      'UTF-16BE with a mark': littleEndian(`\ufeff${text}`).swap16(),
      'UTF-16LE with no mark': littleEndian(text),
      'UTF-16BE with no mark': littleEndian(text).swap16(),
    })) {
      it(`is found for ${what}, whatever is declared`, async () => {
        const { post } = await serve();
        for (const parameter of ['', '; charset=utf-8', '; charset=utf-16', '; charset=latin1']) {
          expect((await post(JSON_TYPE + parameter, saved)).body.data).to.eql({ title: 'Café 😀' });
        }
      });
    }

    it('leaves empty data of a file that is only a mark', async () => {
      const { post } = await serve();
      expect((await post(JSON_TYPE, '\ufeff')).body.data).to.eql({});
    });

    it('refuses UTF-32 by name, and UTF-16 that is cut short', async () => {
      const { post } = await serve();
      expect((await post(JSON_TYPE, hex('fffe000031000000'))).body.detail).to.include('"utf-32"');
      expect((await post(JSON_TYPE, hex('fffe310031'))).body.detail).to.include(
        'not valid UTF-16LE',
      );
    });
  });

  it("may be named by a form's _charset_ field, wherever that comes", async () => {
    const { post } = await serve();
    const data = { a: '€', _charset_: 'windows-1252' };
    expect((await post(FORM, 'a=%80&_charset_=windows%2D1252')).body.data).to.eql(data);
    const form = multipart(field('a', [0x80]), field('_charset_', 'windows-1252'));
    expect((await post(MULTIPART, form)).body.data).to.eql(data);
  });

  it('applies to the names of fields and files', async () => {
    const { post } = await serve();
    const form = multipart(
      part(bytes('name="', hex('955c'), '"; filename="', hex('835c'), '.txt"'), 'x'),
    );
    const { body } = await post(`${MULTIPART}; charset=shift_jis`, form);
    expect(body.files[0]).to.include({ field: '表', name: 'ソ.txt' });
    expect((await post(MULTIPART, form)).body.detail).to.include('A field name is not valid UTF-8');
  });

  it('may be UTF-16, under any of its names, for a whole form or for multipart values', async () => {
    const { post } = await serve();
    for (const parameter of ['; charset=utf-16', '; charset=unicode']) {
      const form = await post(FORM + parameter, Buffer.from('ab=é&c=d', 'utf16le'));
      expect(form.body.data).to.eql({ ab: 'é', c: 'd' });
      const parts = await post(
        MULTIPART + parameter,
        multipart(field('ab', Buffer.from('é', 'utf16le'))),
      );
      expect(parts.body.data).to.eql({ ab: 'é' });
    }
  });

  it("may not be UTF-16 for a form's escapes alone", async () => {
    const { post } = await serve();
    const { status, body } = await post(`${FORM}; charset=utf-16`, 'a=to+x');
    expect(status).to.equal(415);
    expect(body.detail).to.include('UTF-16');
  });
});
