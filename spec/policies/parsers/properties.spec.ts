import { expect } from 'chai';
import fc from 'fast-check';
import { findSyntaxError } from '../../../lib/http/body/json-syntax.js';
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
import { check } from '../../support/property.js';

describe('generated input', () => {
  const serve = servers();
  const madeOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 16 });
  const unicode = fc.string({ unit: 'binary' });
  const pairs = fc.array(fc.tuple(fc.oneof(madeOf('a', 'b'), unicode), unicode), { maxLength: 6 });
  const cuts = fc.array(fc.nat(), { maxLength: 6 });
  const edits = (unit) => fc.array(fc.tuple(fc.nat(), fc.nat(4), unit), { maxLength: 3 });

  const edited = (text, changes) =>
    changes.reduce((result, [position, removed, added]) => {
      const at = position % (result.length + 1);
      return result.slice(0, at) + added + result.slice(at + removed);
    }, text);

  function split(whole, positions) {
    const ends = [...positions.map((at) => at % (whole.length + 1)), whole.length].sort(
      (a, b) => a - b,
    );
    return ends.map((end, index) => whole.subarray(ends[index - 1] ?? 0, end));
  }

  function grouped(entries) {
    const lists = new Map();
    for (const [name, value] of entries) lists.set(name, [...(lists.get(name) ?? []), value]);
    return Object.fromEntries(
      [...lists].map(([name, list]) => [name, list.length > 1 ? list : list[0]]),
    );
  }

  const escapes = madeOf(
    'a',
    'b',
    '=',
    '&',
    '+',
    '%',
    '%4',
    '%41',
    '%26',
    '%C3',
    '%A9',
    '%ff',
    '[',
    ']',
    ';',
  );
  const urlencoded = fc.oneof(
    escapes,
    pairs.map((each) => String(new URLSearchParams(each))),
  );

  for (const place of ['query string', 'form']) {
    it(`is read from a ${place} as URLSearchParams reads it, or refused where that would guess`, async () => {
      const { post, exchange } = await serve();
      const send = (text) =>
        place === 'form' ? post(FORM, text) : exchange(`GET /?${text} HTTP/1.1\r\nHost: a\r\n\r\n`);
      const property = fc.asyncProperty(urlencoded, async (text) => {
        const entries = [...new URLSearchParams(text)];
        fc.pre(!/%EF%BF%BD|__proto__|_charset_/.test(text));
        const { status, body } = await send(text);
        if (entries.flat().join().includes('\ufffd')) expect(status).to.equal(400);
        else expect(body.data ?? body.query).to.eql(grouped(entries));
      });
      await check(property, 150);
    });
  }

  const jsonTokens = madeOf(
    ...'{}[]:,"\\ \n\t\u00a0\0-+.019eEua',
    '"a"',
    'true',
    'null',
    '\\u00e9',
  );
  const nearlyJson = fc.oneof(
    jsonTokens,
    fc
      .tuple(fc.json(), edits(jsonTokens.map((text) => text.slice(0, 2))))
      .map(([text, changes]) => edited(text, changes)),
  );

  it('has a fault of JSON syntax exactly when JSON.parse finds one', () => {
    const property = fc.property(nearlyJson, (text) => {
      const fault = findSyntaxError(text, 1000);
      try {
        JSON.parse(text);
      } catch {
        expect(fault).to.match(/line \d+, column \d+/);
        return;
      }
      expect(fault ?? '').not.to.include('expected');
    });
    check(property, 3000);
  });

  it('is read as JSON.parse reads it, or refused with a position', async () => {
    const { postPieces } = await serve();
    const property = fc.asyncProperty(nearlyJson, cuts, async (text, positions) => {
      // A zero byte at the start stands for UTF-16.
      fc.pre(text !== '' && !text.slice(0, 2).includes('\0') && text.isWellFormed());
      const { status, body } = await postPieces(JSON_TYPE, split(bytes(text), positions));
      if (findSyntaxError(text, 64) === null || status === 200) {
        expect(JSON.stringify(body.data)).to.equal(JSON.stringify(JSON.parse(text)));
      } else {
        expect(body.detail).to.match(/line \d+, column \d+/);
      }
    });
    await check(property, 150);
  });

  const nearBoundaries = madeOf(
    '\r',
    '\n',
    '\r\n',
    '-',
    '--',
    'edg',
    '\r\n--edg',
    '\r\n--edgex',
    '\r\n--edge-x',
    ' ',
    'é',
  );

  it('comes out of a multipart body as it went in, however that is split', async () => {
    const { postPieces } = await serve();
    const property = fc.asyncProperty(
      nearBoundaries,
      nearBoundaries,
      cuts,
      async (value, content, positions) => {
        const whole = multipart(field('a', value), file('f', 'f', content));
        const { body } = await postPieces(MULTIPART, split(whole, positions));
        expect(body.data).to.eql({ a: value });
        expect(body.files[0].content).to.equal(bytes(content).toString('latin1'));
      },
    );
    await check(property, 150);
  });

  it('in a mangled multipart body gives one answer however it is split, no 500 and no file', async () => {
    const { post, postPieces, uploads, app } = await serve();
    const sound = multipart(
      field('a', 'one', 'Content-Type: text/plain; charset=latin1'),
      file('f', 'f.txt', 'two'),
      file('g', 'g', 'dGhyZWU=', 'Content-Transfer-Encoding: base64'),
    ).toString('latin1');
    const damage = fc.constantFrom(
      '',
      ...'\r\n-:;"= \0\xff',
      '\r\n',
      '\r\n\r\n',
      '\r\n--edge',
      '\r\n--edge\r\n',
      '\r\n--edge--\r\n',
    );
    const property = fc.asyncProperty(edits(damage), cuts, async (changes, positions) => {
      const mangled = Buffer.from(edited(sound, changes), 'latin1');
      const whole = await post(MULTIPART, mangled);
      const inPieces = await postPieces(MULTIPART, split(mangled, positions));
      expect(whole.status).to.be.oneOf([200, 400, 415]);
      expect(inPieces.status).to.equal(whole.status);
      // Of two faults, either may be the one that is named.
      if (whole.status === 200) expect(inPieces.body).to.eql(whole.body);
      expect(uploads()).to.eql([]);
      expect(app.errors).to.eql([]);
    });
    await check(property, 200);
  });
});
