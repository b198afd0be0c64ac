import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { APIView, BaseParser, JSONParser, ParseError } from 'koa-rest-framework';
import { JSON_TYPE, servers } from '../../support/bodies.js';

describe("an app's own parser", () => {
  const serve = servers();
  const parserOf = (type, parse) =>
    class extends BaseParser {
      mediaType = type;
      parse(body, request) {
        return parse(body, request);
      }
    };
  const Lines = parserOf('text/*', async (body) => (await body.text()).split('\n'));

  it('is given text that is inflated and decoded', async () => {
    const { post } = await serve({ parsers: [Lines] });
    const sent = gzipSync(Buffer.from('a\né', 'latin1'));
    const { body } = await post('Text/CSV; charset=latin1', sent, { 'Content-Encoding': 'gzip' });
    expect(body.data).to.eql(['a', 'é']);
  });

  it('is given the exact bytes, as often as it asks, with the type and the request', async () => {
    const Raw = parserOf('*/*', async (body, request) => [
      [...(await body.bytes())],
      (await body.bytes()).length,
      body.mediaType.parameters.get('v'),
      request.method,
    ]);
    const { post } = await serve({ parsers: [Raw] });
    expect((await post('a/b; V=2', [0xff, 0])).body.data).to.eql([[0xff, 0], 2, '2', 'POST']);
  });

  it('is held to the limit on bytes', async () => {
    const { post } = await serve({ parsers: [Lines], limits: { bodyBytes: 3 } });
    expect((await post('text/plain', 'four')).status).to.equal(413);
  });

  it('is not called for an empty body', async () => {
    const { post, postPieces } = await serve({ parsers: [Lines] });
    expect((await post('text/plain', '')).body.data).to.eql({});
    expect((await postPieces('text/plain', [])).body.data).to.eql({});
  });

  it('wins over those that come after it', async () => {
    const { post } = await serve({ parsers: [parserOf('*/*', () => 'first'), JSONParser] });
    expect((await post(JSON_TYPE, '1')).body.data).to.equal('first');
  });

  it('refuses a body by throwing ParseError, while any other error is a 500', async () => {
    const Failing = parserOf('text/plain', async (body) => {
      throw (await body.text()) === 'bad' ? new ParseError('Bad line.') : new Error('A bug.');
    });
    const { post, app } = await serve({ parsers: [Failing] });
    expect((await post('text/plain', 'bad')).body).to.eql({
      detail: 'Bad line.',
      code: 'parse_error',
    });
    expect((await post('text/plain', 'good')).status).to.equal(500);
    expect(app.errors.map(({ message }) => message)).to.eql(['A bug.']);
  });
});

describe('a view with no parsers', () => {
  const serve = servers();

  it('leaves the stream to the handler, whatever its type and size', async () => {
    class Streaming extends APIView {
      static parsers = [];
      async post(request) {
        return { data: request.data, raw: request.rawBody, text: await text(request.req) };
      }
    }
    const { post, postPieces } = await serve({ limits: { bodyBytes: 1 } }, Streaming.asView());
    const expected = { data: {}, raw: null, text: 'not JSON' };
    expect((await post(JSON_TYPE, 'not JSON')).body).to.eql(expected);
    expect((await postPieces(undefined, ['not ', 'JSON'])).body).to.eql(expected);
  });
});
