import { expect } from 'chai';
import { eq } from 'drizzle-orm';
import { integer, sqliteTable } from 'drizzle-orm/sqlite-core';
import { ImproperlyConfigured, ModelViewSet, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { IsOwner, NOTES, overNotes, routed } from './notes.js';

const table = sqliteTable('notes', { id: integer().primaryKey() });

describe('a slip in a handler of a generic view', () => {
  const SLIPS = {
    'a row that was not awaited': [(view) => view.represent(view.getObject()), 'Add an await'],
    'output that was not awaited': [(view) => ({ note: view.represent(NOTES[0]) }), 'Add an await'],
    'a list for one row': [(view) => view.represent(NOTES), 'was given a list'],
    'a promise to update': [(view) => view.performUpdate(view.getObject(), {}), 'performUpdate'],
    'a promise to delete': [(view) => view.performDestroy(view.getObject()), 'performDestroy'],
  };
  for (const [slip, [handle, advice]] of Object.entries(SLIPS)) {
    it(`is a 500 that names ${slip}`, async () => {
      const client = routed(
        class extends overNotes(ModelViewSet) {
          retrieve() {
            return handle(this);
          }
        },
      );

      await client.get('/notes/1/').expect(500);

      expect(client.errors[0].message).to.include(advice);
    });
  }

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

describe("a view's own members", () => {
  it('replace nothing that the types hide, whatever plain names they have', async () => {
    const client = routed(
      class extends overNotes(ModelViewSet) {
        static permissions = [IsOwner];
        isAboutObject = false;
        lookup = () => 'mine';
        paginator = 'mine';
        checkedObject = () => NOTES[0];
        parseBody = () => ({});
      },
    );

    await client.get('/notes/').expect(200);
    await client.get('/notes/2/').expect(401);
    await client.post('/notes/').send({ text: 'tea' }).expect(201);
  });
});

describe('a slip in declaring a resource', () => {
  const withActions = (actions) => () =>
    routed(
      Object.assign(
        class extends overNotes(ModelViewSet) {
          finish() {}
        },
        { actions },
      ),
    );

  it('names the action that an HTTP method stands for', () => {
    expect(withActions({ delete: {} })).to.throw(ImproperlyConfigured, 'Write "destroy"');
  });

  it("names the option of an action's route that was meant", () => {
    const finish = { detail: true, method: 'post' };

    expect(withActions({ finish })).to.throw(ImproperlyConfigured, /actions\.finish.*"methods"/);
  });

  it('says to wrap a table that is given as a source', () => {
    const declare = () => serializer(z.object({ noteId: z.int() }), { related: { noteId: table } });

    expect(declare).to.throw(ImproperlyConfigured, 'new DrizzleSource(db, table)');
  });
});
