// What the specs of the generic views and routers share: a few notes, and who may touch them.

import {
  BasePermission,
  MemorySource,
  SimpleRouter,
  restFramework,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { appOf, clientOf } from '../support/app.js';
import { token } from '../support/policies.js';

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

/** A client of an app with token authentication. `errors` is what the app has heard. */
export function clientFor(middleware, settings = {}) {
  const app = appOf(restFramework({ authenticators: [token], ...settings }), middleware);
  return Object.assign(clientOf(app), { errors: app.errors });
}

/** A client of one viewset, at `/notes/`. */
export function routed(ViewSet, settings = {}) {
  const router = new SimpleRouter();
  router.register('notes', ViewSet, { basename: 'note' });
  return clientFor(router.routes(), settings);
}

export const idsIn = ({ body }) => (body.results ?? body).map(({ id }) => id);
