import { APIView, BasePermission } from 'koa-rest-framework';
import { apiOf, clientOf } from './app.js';

/** A view class whose GET is the given function. */
export const viewOf = (get) =>
  class HandlerView extends APIView {
    get(request) {
      return get.call(this, request);
    }
  };

/** One view under the given settings: its app, and a client for it. */
export function serve(View, settings = {}) {
  const app = apiOf(settings, View.asView());
  return { app, client: clientOf(app) };
}

/** Refuses everybody, with a message that tells which list it was in. */
export class Refuse extends BasePermission {
  constructor(message = 'refused') {
    super();
    this.message = message;
  }

  override hasPermission() {
    return false;
  }
}
