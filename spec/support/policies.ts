// What the specs of the policies share: a few users, and a view that says who called.

import fc from 'fast-check';
import session from 'koa-session';
import {
  APIView,
  BasicAuthentication,
  MemoryThrottleStore,
  TokenAuthentication,
} from 'koa-rest-framework';
import { apiClient, appOf } from './app.js';

export const USERS = [
  { id: 'alice' },
  { id: 'bob' },
  { id: 'root', isStaff: true },
  { id: 'gone', isActive: false },
];

export const byId = (id) => USERS.find((user) => user.id === id) ?? null;
/** Alice's password is `alice-pw`, and so on. */
export const byPassword = (name, password) => (password === `${name}-pw` ? byId(name) : null);
/** Alice's token is `token-alice`, and so on. */
export const byToken = (key) => USERS.find((user) => key === `token-${user.id}`) ?? null;

export const basic = new BasicAuthentication({ verify: byPassword });
export const token = new TokenAuthentication({ verify: byToken });

/** The headers of a request from this user, or from nobody. */
export const as = (name) => (name ? { Authorization: `Token token-${name}` } : {});

/** Answers every method with the id of the user. */
export class WhoView extends APIView {
  get(request) {
    return { user: request.user?.id ?? null };
  }
  post = this.get;
  put = this.get;
  patch = this.get;
  delete = this.get;
}

/** A client for one view under these settings. */
export const clientWith = (settings, View = WhoView) => apiClient(settings, View.asView());

/** A throttle store whose time, in milliseconds, moves only when `clock.now` is set. */
export function stoppedClock() {
  const clock = { now: 0 };
  return { clock, throttleStore: new MemoryThrottleStore({ now: () => clock.now }) };
}

/** The statuses of so many requests, sent one after another. */
export async function statusesOf(count, send) {
  const statuses = [];
  for (let index = 0; index < count; index++) statuses.push((await send(index)).status);
  return statuses;
}

/** An app with koa-session, which keeps its records in the given Map or, with none, in cookies. */
export function sessionApp(records, ...middleware) {
  const store = records && {
    get: async (id) => structuredClone(records.get(id)),
    set: async (id, data) => void records.set(id, JSON.parse(JSON.stringify(data))),
    destroy: async (id) => void records.delete(id),
  };
  const app = appOf();
  for (const each of [session({ store }, app), ...middleware]) app.use(each);
  return app;
}

/** The Cookie header that a browser would send after this response. */
export const cookieOf = (response) =>
  (response.headers['set-cookie'] ?? []).map((line) => line.split(';')[0]).join('; ');

/** Any text that a header can carry, with the given pieces mixed in. */
export function headerText(...pieces) {
  const byte = fc.integer({ min: 0x20, max: 0xff }).filter((code) => code !== 0x7f);
  const unit = fc.oneof(
    { weight: 4, arbitrary: fc.constantFrom(' ', '\t', ...pieces) },
    { weight: 1, arbitrary: byte.map((code) => String.fromCharCode(code)) },
  );
  return fc.array(unit, { maxLength: 14, size: 'max' }).map((parts) => parts.join(''));
}
