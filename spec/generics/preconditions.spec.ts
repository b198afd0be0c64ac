import { expect } from 'chai';
import compress from 'koa-compress';
import etag from '@koa/etag';
import { GenericAPIView, IsAdminUser, ModelViewSet, hyperlink } from 'koa-rest-framework';
import { appClient } from '../support/app.js';
import { routesOf, viewSetRoutes } from '../support/routes.js';
import { useLedger } from './ledger.js';
import { overNotes, routed } from './notes.js';

describe("a row's ETag", () => {
  const ledger = useLedger();
  const ROW = '/notes/1/';
  const tagOf = async (client, path = ROW) => (await client.get(path).expect(200)).headers.etag;
  const withStatics = (statics) => Object.assign(class extends ledger.Accounts {}, statics);
  const names = async () =>
    (await ledger.query('select name from accounts')).map(({ name }) => name);

  it('makes a read a 304 until the row changes', async () => {
    const client = routed(ledger.Accounts);
    const tag = await tagOf(client);

    for (const sent of [tag, `W/${tag}`, `"other", ${tag}`, '*']) {
      await client
        .get(ROW)
        .set({ 'If-None-Match': sent, 'Cache-Control': 'no-cache' })
        .expect(304, '')
        .expect('ETag', tag);
    }
    await client.head(ROW).set('If-None-Match', tag).expect(304);
    await ledger.query('update accounts set low = 1');
    await client.get(ROW).set('If-None-Match', tag).expect(200);
  });

  it('admits one write, whose response has the next', async () => {
    const client = routed(ledger.Accounts);
    const tag = await tagOf(client);

    const { headers } = await client
      .patch(ROW)
      .set('If-Match', tag)
      .send({ name: 'second' })
      .expect(200);

    expect(headers.etag).to.equal(await tagOf(client));
    for (const method of ['put', 'patch', 'delete']) {
      const { body } = await client[method](ROW)
        .set('If-Match', tag)
        .send({ name: 'stale' })
        .expect(412);
      expect(body.code).to.equal('precondition_failed');
    }
    expect(await names()).to.eql(['second']);
    await client.delete(ROW).set('If-Match', `"other", ${headers.etag}`).expect(204);
  });

  it('is compared strongly on a write, and * stands for any', async () => {
    const client = routed(ledger.Accounts);
    const tag = await tagOf(client);
    const patch = (header, value) => client.patch(ROW).set(header, value).send({});

    for (const sent of [`W/${tag}`, tag.slice(1, -1), '', '""']) {
      await patch('If-Match', sent).expect(412);
    }
    for (const sent of [tag, '*']) await patch('If-None-Match', sent).expect(412);
    await patch('If-Match', '*').expect(200);
    await patch('If-None-Match', '"other"').expect(200);
  });

  it('can be required, once the permissions have been asked', async () => {
    const client = routed(
      withStatics({ requireIfMatch: true, actions: { destroy: { permissions: [IsAdminUser] } } }),
    );

    const { body } = await client.patch(ROW).send({ name: 'blind' }).expect(428);

    expect(body.code).to.equal('precondition_required');
    await client.delete(ROW).expect(401);
    await client.patch('/notes/9/').send({}).expect(404);
    await client.post('/notes/').send({ name: 'new' }).expect(201);
    expect((await client.options(ROW)).body.actions).to.have.keys('PUT', 'PATCH');
    await client
      .patch(ROW)
      .set('If-Match', await tagOf(client))
      .send({})
      .expect(200);
  });

  it('cannot be required without a transaction', async () => {
    const client = routed(withStatics({ requireIfMatch: true, atomic: false }));

    await client.patch(ROW).set('If-Match', '*').send({}).expect(500);

    expect(client.errors[0].message).to.include('needs a transaction');
  });

  it('covers computed values, and tells nothing of a write-only one', async () => {
    let total = 0;
    const client = routed(
      withStatics({ serializer: ledger.account({ computed: { total: () => total } }) }),
    );
    const tag = await tagOf(client);

    await ledger.query(`update accounts set pin = '1234'`);
    expect(await tagOf(client)).to.equal(tag);
    total++;

    await client.patch(ROW).set('If-Match', tag).send({}).expect(412);
  });

  it('holds across hosts, and across the serializers of actions', async () => {
    const client = routed(
      withStatics({
        serializer: ledger.account({ computed: { url: hyperlink('note-detail') } }),
        actions: { update: { serializer: ledger.account({ fields: ['name', 'pin'] }) } },
      }),
    );
    const patch = (tag, name) =>
      client.patch(ROW).set({ 'If-Match': tag, Host: 'other.example' }).send({ name });

    const { headers } = await patch(await tagOf(client), 'second').expect(200, { name: 'second' });

    await patch(headers.etag, 'third').expect(200);
  });

  it('changes with what an override adds to the response', async () => {
    let extra = 0;
    const client = routed(
      class extends ledger.Accounts {
        async retrieve(request) {
          return { ...(await super.retrieve(request)), extra: extra++ };
        }
      },
    );
    const tag = await tagOf(client);

    await client.get(ROW).set('If-None-Match', tag).expect(200);
    await client.patch(ROW).set('If-Match', tag).send({}).expect(200);
  });

  it('follows getRowVersion, where the row is shown with something that changes by itself', async () => {
    let now = 0;
    const client = routed(
      class extends withStatics({
        serializer: ledger.account({ computed: { now: () => now++ } }),
      }) {
        getRowVersion = (row) => row.low;
      },
    );
    const tag = await tagOf(client);

    await client.patch(ROW).set('If-Match', tag).send({ low: 1 }).expect(200);
    await client.patch(ROW).set('If-Match', tag).send({ low: 2 }).expect(412);
  });

  it('guards an extra action, one that finds its own row too', async () => {
    class Accounts extends ledger.Accounts {
      static actions = { rename: { detail: true, methods: ['post'], checkObject: false } };
      async rename() {
        await this.performUpdate(await this.getObject(), { name: 'renamed' });
      }
    }
    const client = routed(Accounts);
    const tag = await tagOf(client);

    await client.post(`${ROW}rename/`).set('If-Match', tag).expect(204);
    await client.post(`${ROW}rename/`).set('If-Match', tag).expect(412);
  });

  it('is sent by handlers that are written by hand, and follows what a hook writes last', async () => {
    const client = routed(
      class extends ledger.Accounts {
        async retrieve() {
          return { name: (await this.getObject()).name };
        }
        async performUpdate(row, changes) {
          const updated = await super.performUpdate(row, changes);
          await super.performUpdate(row, { low: row.low + 1 });
          return updated;
        }
      },
    );
    const patch = (tag) => client.patch(ROW).set('If-Match', tag).send({});
    const first = await tagOf(client);

    const { headers } = await patch(first).expect(200);

    await patch(first).expect(412);
    await patch(headers.etag).expect(200);
  });

  it('is required of a handler that never loads its row', async () => {
    class Blind extends GenericAPIView {
      patch() {}
    }
    const { source, serializer } = ledger.Accounts;
    const client = appClient(
      routesOf({ '/notes/:id': Blind.asView({ source, serializer, requireIfMatch: true }) }),
    );

    await client.patch(ROW).expect(428);
    await client.patch(ROW).set('If-Match', '"other"').expect(412);
    await client.patch(ROW).set('If-Match', '*').expect(204);
  });

  it('is an error if getRowVersion returns nothing', async () => {
    const client = routed(
      class extends ledger.Accounts {
        getRowVersion = (row) => row.revison;
      },
    );

    await client.get(ROW).expect(500);

    expect(client.errors[0].message).to.include('getRowVersion returned undefined');
  });

  it('works beside @koa/etag and koa-compress', async () => {
    const client = appClient(
      compress({ threshold: 0 }),
      etag(),
      viewSetRoutes('notes', ledger.Accounts),
    );

    const { headers } = await client.get(ROW).expect('Content-Encoding', 'gzip');

    await client.get(ROW).set('If-None-Match', headers.etag).expect(304);
    await client.patch(ROW).set('If-Match', headers.etag).send({ name: 'second' }).expect(200);
    await client.patch(ROW).set('If-Match', headers.etag).send({ name: 'stale' }).expect(412);
  });

  it('is neither sent nor compared on a source that has no transactions', async () => {
    const client = routed(overNotes(ModelViewSet));

    expect(await tagOf(client)).to.equal(undefined);
    await client.patch(ROW).set('If-Match', '"other"').send({}).expect(200);
  });
});
