import { EventEmitter, on, once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as delay, setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import Koa from 'koa';
import compress from 'koa-compress';
import {
  APIResponse,
  APIView,
  BaseRenderer,
  JSONRenderer,
  NotFound,
  restFramework,
} from 'koa-rest-framework';
import Koa2 from 'koa2';
import { useLedger } from '../generics/ledger.js';
import { apiClient, clientOf, listen } from '../support/app.js';
import { gate } from '../support/transactions.js';

const EVENTS = { Accept: 'text/event-stream' };

const viewOf = (handler, statics = {}) =>
  Object.assign(
    class extends APIView {
      get = handler;
      post = handler;
    },
    statics,
  ).asView();
const yielding = (...items) =>
  async function* () {
    yield* items;
  };

for (const [version, App] of Object.entries({ 3: Koa, 2: Koa2 })) {
  describe(`an iterable that a handler returns, on Koa ${version}`, () => {
    function appFor(handler, statics = {}) {
      const app = Object.assign(new App(), { errors: [] });
      app.on('error', (error) => app.errors.push(error));
      return app
        .use(compress({ threshold: 0 }))
        .use(restFramework())
        .use(viewOf(handler, statics));
    }
    const serve = (handler, statics?) => clientOf(appFor(handler, statics));

    const servers = [];
    afterEach(() => Promise.all(servers.splice(0).map(({ close }) => close())));
    /** A response that has not been read. */
    async function open(handler, headers = EVENTS) {
      const app = appFor(handler);
      servers.push(await listen(app));
      const [response] = await once(get(servers.at(-1).url, { headers }), 'response');
      response.on('error', () => {});
      return Object.assign(response, { errors: app.errors });
    }

    it('is a JSON array if its items are data', async () => {
      await serve(yielding({ n: 1n }, 'a', null))
        .get('/')
        .expect('Content-Type', /json/)
        .expect(200, [{ n: '1' }, 'a', null]);
      await serve(yielding()).get('/').expect(200, []);
      await serve(function* () {
        yield 1;
      })
        .get('/')
        .expect(200, [1]);
    });

    it('is its text and bytes as they are, under the type and the status that it sets', async () => {
      async function* csv({ ctx }) {
        Object.assign(ctx, { type: 'text/csv', status: 206 });
        yield* ['a,', '', Buffer.from('b')];
      }

      await serve(csv)
        .get('/')
        .expect('Content-Type', /^text\/csv/)
        .expect(206, 'a,b');
    });

    it('is JSON lines if it says so', async () => {
      const headers = { 'Content-Type': 'application/x-ndjson' };
      const response = await open(() => new APIResponse(yielding({ a: 1 }, 2)(), { headers }), {});

      expect(String(Buffer.concat(await response.toArray()))).to.equal('{"a":1}\n2\n');
    });

    it('is events for a client that asks for them, whose data stays data', async () => {
      const items = [{ n: 1 }, { event: 'note', id: 7, data: 'a\r\n\nevent: b' }, 'retry: 9\n\n'];
      const response = await open(yielding(...items), { ...EVENTS, 'Accept-Encoding': 'gzip' });

      expect(response.headers['content-type']).to.match(/^text\/event-stream/);
      expect(String(Buffer.concat(await response.toArray()))).to.equal(
        'data: {"n":1}\n\nevent: note\nid: 7\ndata: a\ndata: \ndata: event: b\n\nretry: 9\n\n',
      );
    });

    it('is an ordinary error if it fails before its first item', async () => {
      const missing = () => ({
        [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new NotFound()) }),
      });
      const forged = serve(yielding({ id: '1\ndata: b', data: 'a' }));

      await serve(missing).get('/').set(EVENTS).expect('Content-Type', /json/).expect(404);
      await forged.get('/').set(EVENTS).expect(500);

      expect(forged.errors[0].message).to.include('must be one line');
    });

    it('breaks its connection, and reports why, if it fails later', async () => {
      const [opened, failure] = [gate(), Object.assign(new Error('Lost.'), { code: 'ECONNRESET' })];
      const response = await open(async function* () {
        yield { n: 1 };
        await opened;
        throw failure;
      });

      opened.open();
      await new Promise((closed) => response.resume().on('close', closed));
      await tick();

      expect(response.complete).to.equal(false);
      expect(response.errors).to.include(failure);
    });

    it('opens a stream that has no event yet, and ends it quietly when the client leaves', async () => {
      const [news, ended] = [new EventEmitter(), gate()];
      const response = await open(async function* ({ closeSignal: signal }) {
        try {
          for await (const [data] of on(news, 'news', { signal })) yield { data };
        } finally {
          ended.open();
        }
      });

      expect(String(await once(response, 'data'))).to.equal(':\n\n');
      news.emit('news', 'hello');
      expect(String(await once(response, 'data'))).to.equal('data: hello\n\n');
      response.destroy();
      await ended;
      await tick();

      expect([news.listenerCount('news'), response.errors]).to.eql([0, []]);
    });

    it('is read no faster than the client reads, and is ended when that leaves', async () => {
      const ended = gate();
      let count = 0;
      const response = await open(async function* () {
        try {
          while (++count < 2000) yield 'x'.repeat(2 ** 18);
        } finally {
          ended.open();
        }
      });

      for (let seen = -1; seen < count; await delay(50)) seen = count;
      response.destroy();
      await ended;

      expect(count).to.be.below(500);
    });

    it('is ended if it is never sent', async () => {
      const news = new EventEmitter();
      const listening = () => on(news, 'news');
      class Refusing extends APIView {
        get = listening;
        finalizeResponse() {
          return new APIResponse({}, { status: 409 });
        }
      }

      await clientOf(new App().use(Refusing.asView())).get('/').expect(409);
      await serve(listening).head('/').set(EVENTS).expect(200);
      await tick();

      expect(news.listenerCount('news')).to.equal(0);
    });
  });
}

describe('a view that does not stream', () => {
  const client = (handler, statics?) => apiClient({}, viewOf(handler, statics));

  it('refuses a client that accepts only events, unless it has written already', async () => {
    await client(() => ({ a: 1 }))
      .get('/')
      .set(EVENTS)
      .expect(406);
    await client(() => ({ a: 1 }))
      .post('/')
      .set(EVENTS)
      .expect(200, { a: 1 });
  });

  it('sends a page that can also be iterated as the data that it is', async () => {
    await client(() => ({ data: [1], [Symbol.asyncIterator]: yielding(2) }))
      .get('/')
      .expect({ data: [1] });
  });

  it("leaves an iterable to a renderer of the app's own, and never sends it as {}", async () => {
    class Joining extends BaseRenderer {
      mediaType = 'text/plain';
      format = 'txt';
      async render(items) {
        let text = '';
        for await (const item of items) text += item;
        return text;
      }
    }
    class Renaming extends JSONRenderer {
      render(data, context) {
        return super.render(data, context);
      }
    }

    await client(yielding(1, 2), { renderers: [Joining] })
      .get('/')
      .expect(200, '12');
    await client(yielding(1, 2), { renderers: [Renaming] })
      .get('/')
      .expect(500);
  });
});

describe('an atomic view that streams', () => {
  const ledger = useLedger();

  it('commits before its second item, and rolls back if it fails before its first', async () => {
    const lines = async () => (await ledger.query('select line from log')).length;
    const client = apiClient(
      {},
      viewOf(
        async function* ({ queryParams }) {
          await ledger.db.insert(ledger.log).values({ line: 'started' });
          if (queryParams.fail) throw new NotFound();
          yield await lines();
          yield await lines();
        },
        { atomic: true },
      ),
    );

    await client.post('/?fail=1').expect(404);
    await client.post('/').expect(200, [0, 1]);
  });
});
