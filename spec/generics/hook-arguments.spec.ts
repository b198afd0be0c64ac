import { expect } from 'chai';
import { ModelViewSet } from 'koa-rest-framework';
import { NOTES, overNotes, routed } from './notes.js';

describe('a wrong argument to a hook of a generic view', () => {
  const MISTAKES = {
    'a row that was not awaited': [(view) => view.represent(view.getObject()), 'Add an await'],
    'output that was not awaited': [(view) => ({ note: view.represent(NOTES[0]) }), 'Add an await'],
    'a list for one row': [(view) => view.represent(NOTES), 'was given a list'],
    'a promise to update': [(view) => view.performUpdate(view.getObject(), {}), 'performUpdate'],
    'a promise to delete': [(view) => view.performDestroy(view.getObject()), 'performDestroy'],
  };
  for (const [mistake, [handle, advice]] of Object.entries(MISTAKES)) {
    it(`is a 500 that names ${mistake}`, async () => {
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
});
