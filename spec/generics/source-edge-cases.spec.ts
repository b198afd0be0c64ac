import { expect } from 'chai';
import { CursorPagination, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { onEachSource, people, serveItems } from '../support/sources.js';

const PERSON = z.object({ email: z.string(), name: z.string(), active: z.boolean() });
const [ADA, BOB] = people(2);
const DUPLICATE = { email: ['Another record already has this value.'] };

onEachSource('one email sent twice', (open) => {
  it('gives one 201 and one field error to two POSTs that both pass validation', async () => {
    const source = await open('people');
    let release;
    let arrived = 0;
    const bothValidated = new Promise((resolve) => (release = resolve));
    const create = source.create.bind(source);
    source.create = (values) => {
      if (++arrived === 2) release();
      return bothValidated.then(() => create(values));
    };
    const { app, client } = serveItems(source, {
      serializer: serializer(PERSON, { unique: ['email'] }),
    });

    const answers = await Promise.all([1, 2].map(() => client.post('/items/').send(ADA)));

    expect(answers.map(({ status }) => status)).to.have.members([201, 400]);
    expect(answers.find(({ status }) => status === 400).body).to.eql(DUPLICATE);
    expect(await source.count()).to.equal(1);
    expect(app.errors).to.eql([]);
  });

  for (const [finder, unique, errors] of [
    ['the serializer', ['email'], { 2: DUPLICATE }],
    ['only the source', [], DUPLICATE],
  ]) {
    it(`saves none of a bulk POST in which ${finder} sees the repeat`, async () => {
      const source = await open('people');
      const statics = { serializer: serializer(PERSON, { unique }), maxBulkCreate: 10 };

      await serveItems(source, statics)
        .client.post('/items/')
        .send([ADA, BOB, ADA])
        .expect(400, errors);

      expect(await source.count()).to.equal(0);
    });
  }
});

onEachSource('text that no database can hold', (open) => {
  it('finds nothing for NUL in a search', async () => {
    const { ids } = serveItems(await open('people', [ADA]), { searchFields: ['name'] });

    expect(await ids('/items/?search=%00')).to.eql([]);
    expect(await ids('/items/?search=Person%00')).to.eql([]);
  });

  for (const lookupField of ['id', 'email']) {
    it(`is a 404 for NUL in a path that is looked up by ${lookupField}`, async () => {
      const { client } = serveItems(await open('people', [ADA]), { lookupField });
      const value = { id: 1, ...ADA }[lookupField];

      await client.get(`/items/${value}`).expect(200);
      await client.get('/items/%00').expect(404);
      await client.delete(`/items/${value}%00`).expect(404);
    });
  }

  it('is a 400 in a body', async () => {
    const { client } = serveItems(await open('people'), { serializer: serializer(PERSON) });

    for (const name of ['\ud83d', 'a\0']) {
      await client
        .post('/items/')
        .send({ ...ADA, name })
        .expect(400);
    }
  });
});

onEachSource('large ids', (open) => {
  const Ledger = serializer(z.object({ id: z.bigint() }));

  it('stores and fetches 9007199254740993 exactly, as a string', async () => {
    const { client } = serveItems(await open('ledgers'), { serializer: Ledger });
    const ledger = { id: '9007199254740993' };

    await client.post('/items/').send(ledger).expect(201, ledger);

    await client.get('/items/9007199254740993').expect(200, ledger);
    await client.get('/items/9007199254740992').expect(404);
  });

  it('refuses that id as a bare number, rather than round it', async () => {
    const source = await open('ledgers');
    const { client } = serveItems(source, { serializer: Ledger });

    await client.post('/items/').type('json').send('{"id":9007199254740993}').expect(400);

    expect(await source.count()).to.equal(0);
  });

  it('sorts, filters and pages them as numbers', async () => {
    const all = ['-10', '9', '10', '9007199254740992', '9007199254740993'];
    const rows = all.toReversed().map((id) => ({ id: BigInt(id) }));
    const { ids, walkBothWays } = serveItems(await open('ledgers', rows), {
      serializer: Ledger,
      filterFields: { id: ['gt', 'in'] },
      pagination: new CursorPagination({ pageSize: 1 }),
    });

    expect(await walkBothWays('/items/')).to.eql({ forwards: all, backwards: all });
    expect(await ids('/items/?id__gt=9007199254740992')).to.eql(['9007199254740993']);
    expect(await ids('/items/?id__in=7,9007199254740993')).to.eql(['9007199254740993']);
  });

  it('is a 404 for an id that no row could have', async () => {
    for (const table of ['people', 'ledgers']) {
      const { client } = serveItems(await open(table));

      for (const id of ['9'.repeat(30), '9'.repeat(400), 2 ** 40, 'abc', 'NaN', '1e3']) {
        await client.get(`/items/${id}`).expect(404);
        await client.delete(`/items/${id}`).expect(404);
      }
    }
  });
});
