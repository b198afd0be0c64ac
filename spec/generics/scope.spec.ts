import { expect } from 'chai';
import { eq } from 'drizzle-orm';
import { integer, sqliteTable } from 'drizzle-orm/sqlite-core';
import { BaseFilter, ModelViewSet, PageNumberPagination } from 'koa-rest-framework';
import { as } from '../support/policies.js';
import { NOTES, idsIn, overNotes, routed } from './notes.js';

const ownNotes = () =>
  class extends overNotes(ModelViewSet) {
    static filterFields = ['owner'];
    static searchFields = ['text'];
    async getScope(request) {
      return { owner: request.user?.id };
    }
  };

describe('getScope', () => {
  it('narrows a list and its count', async () => {
    const client = routed(ownNotes(), { pagination: PageNumberPagination });
    const response = await client.get('/notes/').set(as('alice'));
    expect([response.body.count, idsIn(response)]).to.deep.equal([2, [1, 3]]);
  });

  it('keeps concurrent users apart', async () => {
    const client = routed(ownNotes());
    const lists = await Promise.all(
      ['alice', 'bob'].map((id) => client.get('/notes/').set(as(id))),
    );
    expect(lists.map(idsIn)).to.deep.equal([[1, 3], [2]]);
  });

  it('cannot be widened by a query, or by a filter that starts afresh', async () => {
    class Forgetful extends BaseFilter {
      filterQuery() {
        return {};
      }
    }
    await routed(ownNotes()).get('/notes/?owner=bob').set(as('alice')).expect(200, []);
    await routed(ownNotes()).get('/notes/?search=eggs').set(as('alice')).expect(200, []);
    const client = routed(ownNotes(), { filters: [Forgetful] });
    expect(idsIn(await client.get('/notes/').set(as('bob')))).to.deep.equal([2]);
  });

  for (const method of ['get', 'head', 'put', 'patch', 'delete']) {
    it(`answers ${method} of another's row as it does of no row`, async () => {
      const Notes = ownNotes();
      const ask = (id) => routed(Notes)[method](`/notes/${id}/`).set(as('alice')).expect(404);
      expect((await ask(2)).body).to.deep.equal((await ask(9)).body);
      expect(await Notes.source.find()).to.deep.equal(NOTES);
    });
  }

  it('refuses to create a row for somebody else, or to hand one over', async () => {
    const Notes = ownNotes();
    for (const [method, path] of [
      ['post', '/notes/'],
      ['put', '/notes/1/'],
      ['patch', '/notes/1/'],
    ]) {
      const sent = routed(Notes)[method](path).set(as('alice')).send({ text: 'x', owner: 'bob' });
      expect((await sent.expect(403)).body.code).to.equal('out_of_scope');
    }
    expect(await Notes.source.find()).to.deep.equal(NOTES);
  });

  it('admits writes that stay inside it', async () => {
    const client = routed(ownNotes());
    await client.post('/notes/').set(as('bob')).send({ text: 'x', owner: 'bob' }).expect(201);
    await client.patch('/notes/4/').set(as('bob')).send({ text: 'y' }).expect(200);
    await client.delete('/notes/4/').set(as('bob')).expect(204);
  });

  it('does not take a field that a stored row lacks for one that matches', async () => {
    class Notes extends overNotes(ModelViewSet) {
      getScope(request) {
        return { $or: [{ owner: request.user.id }, { reader: request.user.id }] };
      }
    }
    await routed(Notes).patch('/notes/1/').set(as('alice')).send({ owner: 'bob' }).expect(403);
  });

  for (const method of ['patch', 'delete']) {
    it(`stops a ${method} of a row that changed hands after it was found`, async () => {
      class Notes extends ownNotes() {
        async checkObjectPermissions() {
          await Notes.source.update({ where: { id: 1 } }, { owner: 'bob' });
        }
      }
      await routed(Notes)[method]('/notes/1/').set(as('alice')).send({ text: 'x' }).expect(404);
      expect((await Notes.source.find())[0]).to.deep.equal({ ...NOTES[0], owner: 'bob' });
    });
  }

  it('holds for a row from an override of getObject', async () => {
    class Notes extends ownNotes() {
      async getObject() {
        return (await Notes.source.find({ where: { text: this.request.params.id } }))[0];
      }
    }
    await routed(Notes).get('/notes/eggs/').set(as('bob')).expect(200, NOTES[1]);
    await routed(Notes).get('/notes/eggs/').set(as('alice')).expect(404);
    await routed(Notes).get('/notes/tea/').set(as('alice')).expect(404);
  });

  for (const scope of [undefined, null, false, [], { owner: undefined }]) {
    it(`fails, and shows no row, if it gives ${JSON.stringify(scope, (_, v) => v ?? `${v}`)}`, async () => {
      class Notes extends overNotes(ModelViewSet) {
        getScope() {
          return scope;
        }
      }
      const client = routed(Notes);
      await client.get('/notes/').expect(500);
      await client.delete('/notes/1/').expect(500);
      await client.post('/notes/').send({ text: 'x' }).expect(500);
      expect(client.errors.map(({ name }) => name)).to.eql(Array(3).fill('ImproperlyConfigured'));
      expect(await Notes.source.find()).to.deep.equal(NOTES);
    });
  }
});

describe('a wrong result from getScope', () => {
  const table = sqliteTable('notes', { id: integer().primaryKey() });

  for (const [given, scope] of Object.entries({ nothing: undefined, SQL: eq(table.id, 1) })) {
    it(`is a 500 that names getScope, when that gives ${given}`, async () => {
      const client = routed(
        class Scoped extends overNotes(ModelViewSet) {
          getScope = () => scope;
        },
      );

      await client.get('/notes/').expect(500);

      expect(client.errors[0].message).to.include('Scoped.getScope must give plain conditions');
    });
  }
});
