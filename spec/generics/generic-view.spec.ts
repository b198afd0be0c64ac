import { expect } from 'chai';
import {
  GenericAPIView,
  LimitOffsetPagination,
  MemorySource,
  ModelViewSet,
  OrderingFilter,
  PageNumberPagination,
  RetrieveAPIView,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { as } from '../support/policies.js';
import { NOTES, Note, clientFor, idsIn, overNotes, routed } from './notes.js';

describe('a generic view', () => {
  it('gives a handler its query, and a list narrowed further', async () => {
    class Report extends overNotes(GenericAPIView) {
      static filterFields = ['owner'];
      async get() {
        const count = await this.getSource().count(await this.getQuery());
        return { count, later: await this.respondWithList({ id__gt: 1 }) };
      }
    }
    const client = clientFor(Report.asView());
    await client.get('/?owner=alice').expect(200, { count: 2, later: [NOTES[2]] });
  });

  it('lists in its own ordering, with ties in the order of the key', async () => {
    class Notes extends overNotes(ModelViewSet) {
      static ordering = ['-owner'];
    }
    expect(idsIn(await routed(Notes).get('/notes/'))).to.deep.equal([2, 1, 3]);
  });

  it('needs every required field for PUT, and none for PATCH', async () => {
    const client = routed(overNotes(ModelViewSet));
    const { body } = await client.put('/notes/1/').send({}).expect(400);
    expect(body).to.have.keys('text');
    await client.patch('/notes/1/').send({}).expect(200, NOTES[0]);
  });

  for (const id of ['abc', '1.5', '%00', '9'.repeat(30), '1,2', '%ff']) {
    it(`finds nothing at the id ${id}`, async () => {
      await routed(overNotes(ModelViewSet)).get(`/notes/${id}/`).expect(404);
    });
  }

  it('chooses its serializer by action and user, for input and output', async () => {
    const Brief = serializer(z.object({ text: z.string() }));
    class Notes extends overNotes(ModelViewSet) {
      getSerializer(request) {
        return request.user?.isStaff && this.action !== 'list' ? Note : Brief;
      }
    }
    const client = routed(Notes);
    await client.patch('/notes/1/').send({ owner: 'bob' }).expect(200, { text: 'milk' });
    await client.get('/notes/1/').set(as('root')).expect(200, NOTES[0]);
    expect((await client.get('/notes/').set(as('root'))).body[0]).to.deep.equal({ text: 'milk' });
  });

  it("gives a serializer's rules the request and the row that is being changed", async () => {
    const seen = [];
    class Notes extends overNotes(ModelViewSet) {
      static serializer = serializer(z.object({ text: z.string() }), {
        validate: (_data, { request, instance }) => void seen.push([request.user.id, instance]),
      });
    }
    await routed(Notes).put('/notes/2/').set(as('bob')).send({ text: 'tea' }).expect(200);
    expect(seen).to.deep.equal([['bob', NOTES[1]]]);
  });

  it('chooses its source by request', async () => {
    const sources = { alice: new MemorySource(NOTES), bob: new MemorySource() };
    class Notes extends ModelViewSet {
      static serializer = Note;
      getSource() {
        return sources[this.request.user.id];
      }
    }
    await routed(Notes).get('/notes/1/').set(as('alice')).expect(200);
    await routed(Notes).get('/notes/1/').set(as('bob')).expect(404);
  });

  it('reports a route that lacks its parameter', async () => {
    const client = clientFor(overNotes(RetrieveAPIView).asView());
    await client.get('/').expect(500);
    expect(client.errors[0].message).to.include('no ":id"');
  });

  it('stores nothing if it has no serializer', async () => {
    class Notes extends ModelViewSet {
      static source = new MemorySource();
    }
    const client = routed(Notes);
    await client.post('/notes/').send({ text: 'tea' }).expect(500);
    expect(client.errors[0].message).to.include('static serializer');
    expect(await Notes.source.count()).to.equal(0);
  });
});

describe('the list defaults of restFramework()', () => {
  const pagination = new PageNumberPagination({ pageSize: 2 });

  it('page a view that has no pagination of its own', async () => {
    const response = await routed(overNotes(ModelViewSet), { pagination }).get('/notes/');
    expect([response.body.count, idsIn(response)]).to.deep.equal([3, [1, 2]]);
  });

  it("give way to the view's, and that to an action's", async () => {
    class Notes extends overNotes(ModelViewSet) {
      static pagination = LimitOffsetPagination;
      static actions = { everything: { detail: false, pagination: null } };
      everything() {
        return this.respondWithList();
      }
    }
    const client = routed(Notes, { pagination });
    expect(idsIn(await client.get('/notes/?limit=1&offset=2'))).to.deep.equal([3]);
    await client.get('/notes/everything/').expect(200, NOTES);
  });

  it('replace the built-in filters', async () => {
    class Notes extends overNotes(ModelViewSet) {
      static searchFields = ['text'];
      static orderingFields = ['id'];
    }
    const path = '/notes/?search=i&ordering=-id';
    expect(idsIn(await routed(Notes).get(path))).to.deep.equal([3, 1]);
    const ordered = await routed(Notes, { filters: [OrderingFilter] }).get(path);
    expect(idsIn(ordered)).to.deep.equal([3, 2, 1]);
  });
});
