import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { MULTIPART, field, file, multipart, part, servers } from '../../support/bodies.js';

describe('MultiPartParser', () => {
  const serve = servers();

  it('reads what fetch sends, with fields and files apart', async () => {
    const { url } = await serve();
    // Bytes with no pattern, and the same on every run.
    const content = createHash('shake256', { outputLength: 2e6 }).update('cover').digest();
    const form = new FormData();
    form.append('title', 'Café');
    form.append('cover', new Blob([content], { type: 'image/png' }), '表紙 "1".png');

    const { data, files } = await (await fetch(url, { method: 'POST', body: form })).json();

    expect(data).to.eql({ title: 'Café' });
    expect(files).to.have.length(1);
    expect(files[0]).to.include({
      field: 'cover',
      name: '表紙 "1".png',
      type: 'image/png',
      size: 2e6,
    });
    expect(content.equals(Buffer.from(files[0].content, 'latin1'))).to.equal(true);
  });

  it('lists the files of one field in the order sent', async () => {
    const { post } = await serve();
    const { body } = await post(
      MULTIPART,
      multipart(file('f', 'large', 'x'.repeat(5e5)), file('f', 'small', 'x')),
    );
    expect(body.files.map(({ name }) => name)).to.eql(['large', 'small']);
  });

  it('tells a file from a field by its file name, not its type', async () => {
    const { post } = await serve();
    const { body } = await post(
      MULTIPART,
      multipart(field('a', '{}', 'Content-Type: application/json'), file('f', 'f', 'x')),
    );
    expect(body).to.eql({
      data: { a: '{}' },
      files: [{ field: 'f', name: 'f', type: 'application/octet-stream', size: 1, content: 'x' }],
    });
  });

  it('keeps an empty file, and one that has bytes but no name', async () => {
    const { post } = await serve();
    const { body } = await post(MULTIPART, multipart(file('f', 'empty', ''), file('f', '', 'x')));
    expect(body.files.map(({ name, content }) => [name, content])).to.eql([
      ['empty', ''],
      ['', 'x'],
    ]);
  });

  it('leaves out a blank file input, and does not count it as a file', async () => {
    const { post } = await serve({ limits: { files: 0 } });
    const blank = file('f', '', '', 'Content-Type: application/octet-stream');
    const { body } = await post(MULTIPART, multipart(blank, field('a', '1')));
    expect(body).to.eql({ data: { a: '1' }, files: [] });
  });

  for (const [sent, name] of [
    ['filename="résumé 日本 😀.pdf"', 'résumé 日本 😀.pdf'],
    ['filename=voilà', 'voilà'],
    ['filename = plain.txt ; size=1', 'plain.txt'],
    ['filename="a;b=c 100%25.txt"', 'a;b=c 100%25.txt'],
    ['filename="a \\"b\\".txt"', 'a "b".txt'],
    ["filename*=UTF-8''%E2%82%AC.txt", '€.txt'],
    ["filename*=iso-8859-1'en'%A3.txt", '£.txt'],
    ['filename*=%E2%82%AC.txt', '€.txt'],
    ['filename="=?utf-8?B?4oKsLnR4dA==?="; filename*=utf-8\'\'%E2%82%AC.txt', '€.txt'],
    ['filename="../../a.txt"', 'a.txt'],
    ['filename="C:\\Users\\me\\a.txt"', 'a.txt'],
    ["filename*=utf-8''..%2F..%2Fa%00%0D%0A.txt", 'a.txt'],
    ['filename=".."', ''],
  ]) {
    it(`reads ${sent} as "${name}"`, async () => {
      const { post } = await serve();
      const { body } = await post(MULTIPART, multipart(part(`name="f"; ${sent}`, 'x')));
      expect(body.files[0].name).to.equal(name);
    });
  }

  it('takes constructor for the field of a file, and refuses __proto__', async () => {
    const { post, uploads } = await serve();
    const { body } = await post(MULTIPART, multipart(file('constructor', 'f', 'x')));
    expect(body.files[0].field).to.equal('constructor');
    expect((await post(MULTIPART, multipart(file('__proto__', 'f', 'x')))).status).to.equal(400);
    expect(uploads()).to.eql([]);
  });

  for (const type of [
    'Multipart/Form-Data;BOUNDARY=edge',
    'multipart/form-data; charset=utf-8; boundary="edge";',
    'multipart/form-data, boundary=edge',
  ]) {
    it(`takes the type ${type}`, async () => {
      const { post } = await serve();
      expect((await post(type, multipart(field('a', '1')))).body.data).to.eql({ a: '1' });
    });
  }
});
