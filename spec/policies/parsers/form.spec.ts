import { expect } from 'chai';
import { FORM, MULTIPART, field, multipart, servers } from '../../support/bodies.js';

describe('form fields', () => {
  const serve = servers();
  const ENCODINGS = {
    urlencoded: (pairs) => [FORM, String(new URLSearchParams(pairs))],
    multipart: (pairs) => [
      MULTIPART,
      multipart(...pairs.map(([name, value]) => field(name, value))),
    ],
  };

  for (const [name, encode] of Object.entries(ENCODINGS)) {
    describe(name, () => {
      const send = async (pairs) => (await serve()).post(...encode(pairs));

      it('are text, with blanks and spaces kept', async () => {
        const data = { a: '1', b: '', 'é ü': ' 日本 +&=%\r\n' };
        expect((await send(Object.entries(data))).body.data).to.eql(data);
      });

      it('are a string for one value and a list for 25', async () => {
        const values = Array.from({ length: 25 }, (_, index) => String(index));
        const { body } = await send([['one', 'x'], ...values.map((value) => ['many', value])]);
        expect(body.data).to.eql({ one: 'x', many: values });
      });

      it('stay flat under dots and brackets', async () => {
        const data = { 'a[b]': '1', 'a.c': '2', 'd[]': '3', 'e[0]': '4', '__proto__[admin]': '5' };
        expect((await send(Object.entries(data))).body.data).to.eql(data);
      });

      it('may be named as the members of every object are', async () => {
        const pairs = ['constructor', 'toString', 'hasOwnProperty'].map((key) => [key, 'x']);
        expect(Object.entries((await send(pairs)).body.data)).to.eql(pairs);
      });

      it('may not be named __proto__', async () => {
        const { status, body } = await send([['__proto__', 'x']]);
        expect(status).to.equal(400);
        expect(body.detail).to.include('"__proto__"');
      });

      it('may hold a value of half a megabyte', async () => {
        expect((await send([['a', 'x'.repeat(5e5)]])).body.data.a).to.have.length(5e5);
      });
    });
  }

  for (const [text, data] of [
    ['a', { a: '' }],
    ['&&a=1&&', { a: '1' }],
    ['a=b=c;d', { a: 'b=c;d' }],
    ['a=1+2%2b3', { a: '1 2+3' }],
    ['a=100%&b=%zz%4', { a: '100%', b: '%zz%4' }],
    ['a=%2541', { a: '%41' }],
    ['a=café', { a: 'café' }],
    ['\ufeffa=1', { a: '1' }],
  ]) {
    it(`are read from ${JSON.stringify(text)}, as written by hand`, async () => {
      const { post } = await serve();
      expect((await post(FORM, text)).body.data).to.eql(data);
    });
  }
});
