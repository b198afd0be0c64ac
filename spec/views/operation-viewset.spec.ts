import { expect } from 'chai';
import { BasePermission, ViewSet } from 'koa-rest-framework';
import { appOf, clientOf } from '../support/app.js';

describe("the actions in a plain viewset's answer to OPTIONS", () => {
  class IsUnlocked extends BasePermission {
    hasObjectPermission(_request, _view, note) {
      return !note.isLocked;
    }
  }

  async function actionsOn(note) {
    class NoteViewSet extends ViewSet {
      static permissions = [IsUnlocked];
      static schema = { input: { properties: { text: { type: 'string' } } } };
      getObject() {
        return note;
      }
      update() {}
    }
    const app = appOf(NoteViewSet.asView({ handlers: { put: 'update' } }));
    return (await clientOf(app).options('/').expect(200)).body.actions;
  }

  it('follow the permissions on what getObject gives', async () => {
    expect(await actionsOn({ isLocked: false })).to.have.keys('PUT');
    expect(await actionsOn({ isLocked: true })).to.equal(undefined);
    expect(await actionsOn(null)).to.equal(undefined);
  });
});
