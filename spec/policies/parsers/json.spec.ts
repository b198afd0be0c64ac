import { inspect } from 'node:util';
import { expect } from 'chai';
import { JSONParser } from 'koa-rest-framework';
import { JSON_TYPE, servers } from '../../support/bodies.js';

describe('JSONParser', () => {
  const serve = servers();

  for (const text of [
    '{"a":[1,{"b":null}]}',
    '[]',
    '"text"',
    '""',
    '0',
    'false',
    'null',
    ' \r\n\t1.5\r\n',
  ]) {
    it(`reads ${JSON.stringify(text)} as the value it is`, async () => {
      const { post } = await serve();
      expect((await post(JSON_TYPE, text)).body.data).to.eql(JSON.parse(text));
    });
  }

  for (const type of [
    'APPLICATION/JSON',
    'application/json;',
    'application/json ; Charset="UTF-8"',
    'application/json;charset=utf8;;',
    'application/json charset=utf-8',
    'application/json; charset=',
    'application/json, application/json',
    'application/merge-patch+json',
    'application/vnd.api+JSON; ext="a;b"',
  ]) {
    it(`takes the type ${type}`, async () => {
      const { post } = await serve();
      expect((await post(type, '{"a":"é"}')).body.data).to.eql({ a: 'é' });
    });
  }

  it('takes only its own type in a subclass that names one', async () => {
    class BooksParser extends JSONParser {
      mediaType = 'application/vnd.books+json';
    }
    const { post } = await serve({ parsers: [BooksParser] });
    expect((await post('application/vnd.books+json', '1')).body.data).to.equal(1);
    expect((await post('application/vnd.other+json', '1')).status).to.equal(415);
    expect((await post(JSON_TYPE, '1')).status).to.equal(415);
  });

  for (const [text, fault] of [
    ['{"a":1,}', 'line 1, column 8: expected a name in double quotes'],
    ["{'a':1}", 'line 1, column 2: expected a name in double quotes'],
    ['{\n  "a": 1\n  "b": 2\n}', 'line 3, column 3: expected "," or "}"'],
    ['{\r\n  "a": 1\r\n  "b": 2\r\n}', 'line 3, column 3: expected "," or "}"'],
    ['{\r  "a": 1\r  "b": 2\r}', 'line 3, column 3: expected "," or "}"'],
    ['{"a":"b', 'line 1, column 8: expected a closing quote, but the body ends'],
    ['"C:\\users"', 'line 1, column 4: expected a valid escape'],
    ['[NaN]', 'line 1, column 2: expected a value'],
    ['{} {}', 'line 1, column 4: expected the end of the body'],
    [' ', 'line 1, column 2: expected a value, but the body ends'],
  ]) {
    it(`says where ${JSON.stringify(text)} goes wrong`, async () => {
      const { post } = await serve();
      expect(await post(JSON_TYPE, text)).to.eql({
        status: 400,
        body: { detail: `The JSON is not valid at ${fault}.`, code: 'parse_error' },
      });
    });
  }

  it('keeps the text of bad JSON out of the error that a logger would see', async () => {
    let caught;
    const { post } = await serve({ exceptionHandler: (error) => void (caught = error) });
    await post(JSON_TYPE, '{"password": hunter2}');
    expect(caught.code).to.equal('parse_error');
    expect(inspect(caught, { depth: null })).not.to.include('hunter2');
  });

  it('refuses a number that it would have to round, and no other', async () => {
    const { post } = await serve();
    for (const text of ['{"id":9007199254740993}', '-9007199254740993', '[1e999]']) {
      expect((await post(JSON_TYPE, text)).body.detail).to.include('send it as a string');
    }
    const { body } = await post(JSON_TYPE, '[9007199254740991, 10000000000000000, 6.02e23]');
    expect(body.data).to.eql([9007199254740991, 1e16, 6.02e23]);
  });

  it('refuses the key __proto__, however deep and however spelt', async () => {
    const { post } = await serve();
    for (const text of ['{"__proto__":{"admin":true}}', '[{"a":{"\\u005f_proto__":1}}]']) {
      const { status, body } = await post(JSON_TYPE, text);
      expect(status).to.equal(400);
      expect(body.detail).to.include('"__proto__" is not allowed');
    }
  });

  it('reads constructor as a key like any other', async () => {
    const { post } = await serve();
    const text = '{"constructor":{"prototype":{"admin":true}},"a":"__proto__"}';
    expect(JSON.stringify((await post(JSON_TYPE, text)).body.data)).to.equal(text);
    expect({}).not.to.have.property('admin');
  });
});
