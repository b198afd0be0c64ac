import { expect } from 'chai';
import {
  APIResponse,
  ImproperlyConfigured,
  MemorySource,
  ModelViewSet,
  PermissionDenied,
  hyperlink,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { as } from '../support/policies.js';
import { NOTES, idsIn, overNotes, routed } from './notes.js';

describe('the perform hooks', () => {
  it('add to what is created and updated, and the answer shows it', async () => {
    class Notes extends overNotes(ModelViewSet) {
      performCreate(values) {
        return super.performCreate({ ...values, owner: this.request.user.id });
      }
      performUpdate(row, changes) {
        return super.performUpdate(row, { text: `${row.text}, ${changes.text}` });
      }
    }
    const client = routed(Notes);
    const created = client.post('/notes/').set(as('bob')).send({ id: 77, text: 'tea' });
    await created.expect(201, { id: 4, text: 'tea', owner: 'bob' });
    expect((await client.put('/notes/4/').send({ text: 'jam' })).body.text).to.equal('tea, jam');
    expect((await client.patch('/notes/1/').send({ text: 'jam' })).body.text).to.equal('milk, jam');
  });

  it('can make deletion soft', async () => {
    class Notes extends overNotes(ModelViewSet) {
      getScope() {
        return { owner__ne: 'bin' };
      }
      async performDestroy(row) {
        await this.performUpdate(row, { owner: 'bin' });
      }
    }
    await routed(Notes).delete('/notes/1/').expect(204);
    expect(idsIn(await routed(Notes).get('/notes/'))).to.deep.equal([2, 3]);
    expect(await Notes.source.count()).to.equal(3);
  });

  it('say so if one forgets to return its row', async () => {
    class Notes extends overNotes(ModelViewSet) {
      async performCreate(values) {
        await super.performCreate(values);
      }
    }
    const client = routed(Notes);
    await client.post('/notes/').send({ text: 'tea' }).expect(500);
    expect(client.errors[0].message).to.include('performCreate gave nothing');
  });
});

describe('Location', () => {
  const created = (options, body) => {
    class Notes extends overNotes(ModelViewSet) {
      static serializer = serializer(
        z.object({ text: z.string(), ...options.shape }),
        options.more,
      );
    }
    return routed(Notes, { baseUrl: 'https://api.test' }).post('/notes/').send(body).expect(201);
  };

  it("is the new row's own link", async () => {
    const { headers } = await created(
      { more: { computed: { url: hyperlink('note-detail') } } },
      { text: 'x' },
    );
    expect(headers.location).to.equal('https://api.test/notes/4/');
  });

  it('is never a URL that the client sent', async () => {
    const { headers } = await created(
      { shape: { url: z.string() } },
      { text: 'x', url: 'https://other.test/' },
    );
    expect(headers).not.to.have.property('location');
  });
});

describe('a POST of a list', () => {
  const bulkNotes = () =>
    class extends overNotes(ModelViewSet) {
      static source = new MemorySource(NOTES, { unique: ['text'], defaults: { owner: 'alice' } });
      static maxBulkCreate = 2;
      getScope() {
        return { owner: 'alice' };
      }
      checkCreatePermissions(_request, { text }) {
        if (text === 'gin') throw new PermissionDenied();
      }
    };

  it('is refused by default', async () => {
    await routed(overNotes(ModelViewSet))
      .post('/notes/')
      .send([{ text: 'a' }])
      .expect(400);
  });

  it('creates every row in order, and leaves a single row possible', async () => {
    const client = routed(bulkNotes());
    const response = await client.post('/notes/').send([{ text: 'a' }, { text: 'b' }]);
    expect(response.status).to.equal(201);
    expect(response.body).to.deep.equal([
      { id: 4, text: 'a', owner: 'alice' },
      { id: 5, text: 'b', owner: 'alice' },
    ]);
    await client
      .post('/notes/')
      .send({ text: 'c' })
      .expect(201, { id: 6, text: 'c', owner: 'alice' });
  });

  const REFUSED = {
    'is empty': [400, []],
    'is too long': [400, [{ text: 'a' }, { text: 'b' }, { text: 'c' }]],
    'has an invalid row': [400, [{ text: 'a' }, { text: '' }]],
    'repeats a unique value': [400, [{ text: 'a' }, { text: 'a' }]],
    'has a row outside the scope': [403, [{ text: 'a' }, { text: 'b', owner: 'bob' }]],
    'has a row that checkCreatePermissions refuses': [403, [{ text: 'a' }, { text: 'gin' }]],
  };
  for (const [fault, [status, list]] of Object.entries(REFUSED)) {
    it(`stores nothing if it ${fault}`, async () => {
      const Notes = bulkNotes();
      await routed(Notes).post('/notes/').send(list).expect(status);
      expect(await Notes.source.find()).to.deep.equal(NOTES);
    });
  }

  it('goes through performCreateMany, and cannot get around any performCreate', async () => {
    class Both extends bulkNotes() {
      performCreate(values) {
        return super.performCreate({ ...values, owner: 'alice' });
      }
      performCreateMany(list) {
        return super.performCreateMany(list.map((values) => ({ ...values, owner: 'alice' })));
      }
    }
    class Stricter extends Both {
      performCreate() {
        throw new PermissionDenied();
      }
    }
    class AsField extends bulkNotes() {
      performCreate = () => Promise.reject(new PermissionDenied());
    }
    await routed(Both)
      .post('/notes/')
      .send([{ text: 'a' }])
      .expect(201, [{ id: 4, text: 'a', owner: 'alice' }]);
    expect(() => routed(Stricter)).to.throw(ImproperlyConfigured, 'performCreateMany');
    expect(() => routed(AsField)).to.throw(ImproperlyConfigured, 'performCreateMany');
  });
});

describe('a perform hook that returns its refusal', () => {
  const REQUESTS = {
    performCreate: ['post', '/notes/'],
    performUpdate: ['put', '/notes/1/'],
    performDestroy: ['delete', '/notes/1/'],
  };
  for (const [hook, [method, path]] of Object.entries(REQUESTS)) {
    it(`is no success, from ${hook}`, async () => {
      const returning = (refusal) =>
        routed(
          class extends overNotes(ModelViewSet) {
            [hook] = async () => refusal;
          },
        );
      const send = (client) => client[method](path).send({ text: 'tea' });

      await send(returning(new PermissionDenied())).expect(403);
      await send(returning(new APIResponse({}, { status: 409 }))).expect(500);
    });
  }
});
