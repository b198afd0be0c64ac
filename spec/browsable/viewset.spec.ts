import { expect } from 'chai';
import { BasePermission, ViewSet, isSafeMethod } from 'koa-rest-framework';
import { as, token } from '../support/policies.js';
import { viewSetRoutes } from '../support/routes.js';
import { methodsIn, site } from './pages.js';

describe('the browsable API, on a viewset with no data source', () => {
  it('offers a form only to whom the permissions on its object admit', async () => {
    class IsOwner extends BasePermission {
      override hasObjectPermission(request, _view, note) {
        return isSafeMethod(request.method) || note.owner === request.user.id;
      }
    }
    class NoteViewSet extends ViewSet {
      static override permissions = [IsOwner];
      override getObject() {
        return { owner: 'alice' };
      }
      retrieve() {
        return this.getObject();
      }
      destroy() {}
    }
    const { visitor } = site(viewSetRoutes('notes', NoteViewSet), { authenticators: [token] });
    const methodsOf = async (name) =>
      methodsIn((await visitor.get('/notes/1/').set(as(name)).expect(200)).text);

    expect(await methodsOf('alice')).to.eql(['DELETE']);
    expect(await methodsOf('bob')).to.eql([]);
  });
});
