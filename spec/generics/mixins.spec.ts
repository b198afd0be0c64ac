import Router from '@koa/router';
import { expect } from 'chai';
import {
  APIView,
  CreateModelMixin,
  DestroyModelMixin,
  GenericAPIView,
  GenericViewSet,
  ImproperlyConfigured,
  ListModelMixin,
  ModelViewSet,
  ReadOnlyModelViewSet,
  RetrieveModelMixin,
  UpdateModelMixin,
} from 'koa-rest-framework';
import { as } from '../support/policies.js';
import { IsOwner, NOTES, clientFor, overNotes, routed } from './notes.js';

const REQUESTS = {
  list: ['get', '/notes/'],
  create: ['post', '/notes/'],
  retrieve: ['get', '/notes/1/'],
  update: ['put', '/notes/1/'],
  partialUpdate: ['patch', '/notes/1/'],
  destroy: ['delete', '/notes/1/'],
};

async function actionsServedBy(Base) {
  const client = routed(overNotes(Base));
  const served = [];
  for (const [action, [method, path]] of Object.entries(REQUESTS)) {
    const { ok, status } = await client[method](path).send({ text: 'tea' });
    if (ok) served.push(action);
    else expect(status).to.be.oneOf([404, 405]);
  }
  return served;
}

describe('mixins and the viewsets with a source', () => {
  const CLASSES = {
    ListModelMixin: [ListModelMixin(GenericViewSet), ['list']],
    CreateModelMixin: [CreateModelMixin(GenericViewSet), ['create']],
    RetrieveModelMixin: [RetrieveModelMixin(GenericViewSet), ['retrieve']],
    UpdateModelMixin: [UpdateModelMixin(GenericViewSet), ['update', 'partialUpdate']],
    DestroyModelMixin: [DestroyModelMixin(GenericViewSet), ['destroy']],
    'A pair of mixins': [ListModelMixin(DestroyModelMixin(GenericViewSet)), ['list', 'destroy']],
    ReadOnlyModelViewSet: [ReadOnlyModelViewSet, ['list', 'retrieve']],
    ModelViewSet: [ModelViewSet, Object.keys(REQUESTS)],
  };
  for (const [name, [Base, actions]] of Object.entries(CLASSES)) {
    it(`${name} serves ${actions.join(', ')} and nothing else`, async () => {
      expect(await actionsServedBy(Base)).to.deep.equal(actions);
    });
  }

  it('GenericViewSet has no actions to route', () => {
    expect(() => routed(overNotes(GenericViewSet))).to.throw(ImproperlyConfigured, 'no actions');
  });

  it('a mixin on GenericAPIView serves, and checks, where a handler calls it', async () => {
    class NoteView extends overNotes(RetrieveModelMixin(DestroyModelMixin(GenericAPIView))) {
      static permissions = [IsOwner];
      get(request) {
        return this.retrieve(request);
      }
    }
    const client = clientFor(new Router().all('/:id', NoteView.asView()).routes());
    await client.get('/1').set(as('alice')).expect(200, NOTES[0]);
    await client.get('/1').set(as('bob')).expect(403);
    await client.delete('/1').set(as('alice')).expect(405);
  });

  it('a mixin refuses a class that has no source', () => {
    expect(() => ListModelMixin(APIView)).to.throw(ImproperlyConfigured, 'GenericAPIView');
  });
});
