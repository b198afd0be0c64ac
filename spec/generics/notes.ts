// What the specs of the generic views and routers share: a few notes, and who may touch them.

import {
  BasePermission,
  JSONRenderer,
  MemorySource,
  SimpleRouter,
  serializer,
} from 'koa-rest-framework';
import { BrowsableAPIRenderer } from 'koa-rest-framework/browsable';
import { OpenAPIView } from 'koa-rest-framework/openapi';
import { z } from 'zod';
import { apiClient } from '../support/app.js';
import { token } from '../support/policies.js';
import { viewSetRoutes } from '../support/routes.js';

export const NOTES = [
  { id: 1, text: 'milk', owner: 'alice' },
  { id: 2, text: 'eggs', owner: 'bob' },
  { id: 3, text: 'rice', owner: 'alice' },
];

const note = z.object({ id: z.int(), text: z.string().min(1), owner: z.string().optional() });

/** It lets a client write `owner`, so that a spec can show what else stops them. */
export const Note = serializer(note, { readOnly: ['id'] });

/** A subclass of a generic view or viewset, over a fresh copy of the notes. */
export const overNotes = (Base) =>
  class NoteViewSet extends Base {
    static source = new MemorySource(NOTES);
    static serializer = Note;
  };

export class IsOwner extends BasePermission {
  override hasObjectPermission(request, _view, row) {
    return row.owner === request.user?.id;
  }
}

/** A client of an app with token authentication. */
export const clientFor = (middleware, settings = {}) =>
  apiClient({ authenticators: [token], ...settings }, middleware);

/** A client of one viewset, at `/notes/`. */
export const routed = (ViewSet, settings = {}) =>
  clientFor(viewSetRoutes('notes', ViewSet, { basename: 'note' }), settings);

/** The same with the browsable API, and with its document at `/openapi.json`. */
export function describedBy(ViewSet) {
  const router = new SimpleRouter();
  router.register('notes', ViewSet, { basename: 'note' });
  router.all('/openapi.json', OpenAPIView.asView());
  return clientFor(router.routes(), { renderers: [JSONRenderer, new BrowsableAPIRenderer()] });
}

export const idsIn = ({ body }) => (body.results ?? body).map(({ id }) => id);
