import { expect } from 'chai';
import { books } from '../../example-app/database/schema.js';
import { bytes } from '../support/bodies.js';
import { openShop } from './shop.js';

const BOOK = { title: 'Les Misérables – “Fantine”', author: 'Zoë Brontë', priceCents: 1575 };
const TEXT = `${JSON.stringify(BOOK, null, 2)}\n`;
const WINDOWS_TEXT = TEXT.replaceAll('\n', '\r\n');
const MARK = '\ufeff';

const utf16le = (text) => Buffer.from(text, 'utf16le');
const utf16be = (text) => utf16le(text).swap16();
const utf32le = (text) => Buffer.from(Uint32Array.from(text, (it) => it.codePointAt(0)).buffer);
const CP1252 = { '–': 0x96, '“': 0x93, '”': 0x94 };
const cp1252 = (text) => Buffer.from([...text].map((it) => CP1252[it] ?? it.charCodeAt(0)));
const escaped = (text) =>
  text.replace(/[^\n -~]/g, (it) => `\\u${it.charCodeAt(0).toString(16).padStart(4, '0')}`);

describe('a book that is posted from a saved file', () => {
  let shop, alice;
  before(async () => {
    shop = await openShop();
    alice = await shop.client('alice');
  });

  const post = (file, charset?) =>
    alice
      .post('/api/v1/books/')
      .type(charset ? `application/json; charset=${charset}` : 'application/json')
      .serialize((body) => body)
      .send(bytes(file));

  async function stored(file, charset?) {
    const { body } = await post(file, charset).expect(201);
    return (await alice.get(`/api/v1/books/${body.id}/`).expect(200)).body;
  }

  for (const [how, file, charset] of [
    ['UTF-8', TEXT],
    ['UTF-8 with a mark, as Notepad offers', MARK + WINDOWS_TEXT],
    ['UTF-16, as Windows PowerShell redirects', utf16le(MARK + WINDOWS_TEXT)],
    ['UTF-16 that the client labels UTF-8', utf16le(MARK + WINDOWS_TEXT), 'utf-8'],
    ['big-endian UTF-16', utf16be(MARK + TEXT)],
    ['UTF-16 with no mark', utf16le(TEXT)],
    ['big-endian UTF-16 with no mark', utf16be(TEXT)],
    ['Windows-1252 that is declared', cp1252(WINDOWS_TEXT), 'windows-1252'],
    ['Windows-1252 that is declared as Latin-1', cp1252(TEXT), 'ISO-8859-1'],
    ['ASCII with escapes, as Python writes', escaped(TEXT)],
    ['lines that end in CRLF', WINDOWS_TEXT],
    ['lines that end in CR', TEXT.replaceAll('\n', '\r')],
    ['lines that end in two ways', TEXT.replace('\n', '\r\n')],
    ['one line with no end', JSON.stringify(BOOK)],
    ['tabs, with blank lines around', `\r\n \r\n${TEXT.replaceAll('  ', '\t')}\r\n\r\n`],
    ['a whole number with a point', TEXT.replace('1575', '1575.0')],
  ]) {
    it(`is read from ${how}`, async () => expect(await stored(file, charset)).to.include(BOOK));
  }

  for (const [what, title] of Object.entries({
    'accents as separate characters': 'Misérables'.normalize('NFD'),
    'other scripts': 'Война и мир, 紅樓夢, 토지',
    'joined emoji': 'Rosalind 👩\u200d🔬',
    'a no-break space, a tab and a line break': 'Tome\u00a0I\tFantine\r\nCosette',
  })) {
    it(`keeps ${what} as typed`, async () => {
      const text = JSON.stringify({ ...BOOK, title });
      for (const file of [text, escaped(text), utf16le(MARK + text)]) {
        expect(await stored(file)).to.include({ title });
      }
    });
  }

  for (const [what, file, cause, status = 400] of [
    ['Windows-1252 that is not declared', cp1252(TEXT), /not valid UTF-8.*name the charset/],
    ['one Windows-1252 byte', bytes('{"title":"é', [0xe9], '"}'), /not valid UTF-8/],
    ['UTF-32', utf32le(MARK + TEXT), /utf-32.* not supported/, 415],
    ['UTF-32 with no mark', utf32le(TEXT), /utf-32.* not supported/, 415],
    ['big-endian UTF-32 with no mark', utf32le(TEXT).swap32(), /utf-32.* not supported/, 415],
    ['UTF-16 with a one-byte line end added', bytes(utf16le(MARK + TEXT), '\n'), /UTF-16/],
    ['two marks', MARK + MARK + TEXT, /line 1, column 1.*byte order mark/],
    ['a comment', `// A book\r\n${WINDOWS_TEXT}`, /line 1, column 1.*no comments/],
    ['a last comma', WINDOWS_TEXT.replace('1575', '1575,'), /line 5, column 1: expected a name/],
    ['curled quotes', TEXT.replace('"author"', '“author”'), /line 3, column 3.*straight/],
    ['the single quotes that cmd.exe passes on', `'${TEXT}'`, /line 1, column 1.*single quote/],
    ['no-break spaces as indents', TEXT.replace('  ', '\u00a0\u00a0'), /line 2.*invisible/],
    ['the end-of-file byte of DOS', `${WINDOWS_TEXT}\x1a`, /line 6.*invisible/],
    ['a code fence', `\`\`\`json\n${TEXT}\`\`\`\n`, /line 1, column 1.*code fence/],
    ['NaN', TEXT.replace('1575', 'NaN'), /line 4, column 17: expected a value/],
    ['a Windows path', TEXT.replace('Zoë', 'C:\\Users'), /line 3.*valid escape/],
    ['its end cut off', TEXT.slice(0, -3), /the body ends/],
    ['a NUL after a text', TEXT.replace('Brontë', 'Brontë\\u0000'), /author.*NUL/],
    ['a number as text', TEXT.replace('1575', '"1575"'), /priceCents.*expected number/],
    ['nothing but a mark', MARK, /title.*required/],
  ]) {
    it(`is refused for ${what}, with the cause named`, async () => {
      const before = await shop.db.$count(books);

      const { text } = await post(file).expect(status);

      expect(text).to.match(cause);
      expect(await shop.db.$count(books)).to.equal(before);
    });
  }
});
