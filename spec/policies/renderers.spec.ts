import { expect } from 'chai';
import {
  APIView,
  BaseRenderer,
  ImproperlyConfigured,
  NotFound,
  restFramework,
} from 'koa-rest-framework';
import { clientWith } from '../support/policies.js';

const answering = (get, settings = {}) =>
  clientWith(
    settings,
    class Answer extends APIView {
      get = get;
    },
  );

describe('JSONRenderer', () => {
  for (const [what, data, text] of [
    ['null', null, 'null'],
    ['false', false, 'false'],
    ['text that looks like HTML', '<b>é</b>', '"<b>é</b>"'],
    ['a date', new Date(0), '"1970-01-01T00:00:00.000Z"'],
    ['a bigint, exactly', { ids: [9007199254740993n] }, '{"ids":["9007199254740993"]}'],
    ['a lone surrogate', '\ud83d', '"\\ud83d"'],
    ['what JSON has no form for', Symbol(), 'null'],
  ]) {
    it(`writes ${what}`, async () => {
      const response = await answering(() => data)
        .get('/')
        .expect(200);
      expect(response.text).to.equal(text);
      expect(response.headers).to.include({
        'content-type': 'application/json; charset=utf-8',
        'content-length': String(Buffer.byteLength(text)),
      });
    });
  }

  it('turns data that holds itself into a JSON 500 that the app hears of', async () => {
    const loop = [];
    loop.push(loop);
    const client = answering(() => loop);
    await client.get('/').expect(500).expect('Content-Type', /json/);
    expect(client.errors).to.have.length(1);
  });
});

describe('a renderer of your own', () => {
  class Lines extends BaseRenderer {
    mediaType = 'text/plain';
    format = 'txt';
    async render(data, { request, response, view }) {
      return `${request.method} ${view.viewName} ${response.status}: ${Object.values(data)}`;
    }
  }
  const having = (members) => ({ renderers: [Object.assign(new Lines(), members)] });

  it('may be async, is told of the exchange, and has its text sent as UTF-8', async () => {
    await answering(() => ({ word: 'héllo' }), having({}))
      .get('/')
      .expect('Content-Type', 'text/plain; charset=utf-8')
      .expect(200, 'GET Answer 200: héllo');
  });

  it('writes errors too', async () => {
    const client = answering(() => Promise.reject(new NotFound('Gone.')), having({}));
    await client.get('/').expect(404, 'GET Answer 404: Gone.,not_found');
  });

  it('has its bytes sent as they are, under its type as it is', async () => {
    const bytes = Buffer.from([0, 255]);
    const client = answering(() => ({}), having({ mediaType: 'image/png', render: () => bytes }));
    const response = await client.get('/').expect('Content-Type', 'image/png');
    expect(response.body).to.eql(bytes);
  });

  it('gives way to a JSON 500 if it cannot write even the error', async () => {
    const client = answering(
      () => ({}),
      having({ render: () => Promise.reject(new Error('secret')) }),
    );
    const response = await client.get('/').expect(500).expect('Content-Type', /json/);
    expect(response.text).not.to.include('secret');
  });

  for (const members of [
    { mediaType: undefined },
    { mediaType: 'csv' },
    { mediaType: 'text/*' },
    { format: undefined },
    { format: '' },
    { render: undefined },
  ]) {
    const [[name, value]] = Object.entries(members);
    it(`is refused at start-up if its ${name} is ${JSON.stringify(value)}`, () => {
      expect(() => restFramework(having(members))).to.throw(ImproperlyConfigured, name);
    });
  }
});
