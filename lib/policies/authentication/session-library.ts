// The differences between session libraries, and the rollback of a session that one has saved.

import type { ServerResponse } from 'node:http';
import type { Context } from 'koa';
import { isPromise } from '../../core/awaitable.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import type { APIRequest } from '../../http/request.js';
import { type Session, openSession } from './session-state.js';

/** What `login` and `logout` need of a session library. */
export interface SessionLibrary {
  /** Revokes the session's id and takes a new one. The session's data may be lost. */
  regenerate(): Promise<void>;
  /** Saves the session at once, unless the library always does so after the view. */
  save(): Promise<void> | undefined;
  /** Makes the library save after the view, even if the data is as the request found it. */
  forceSave(): void;
  /** Members of the session that are the library's own, and survive when it is cleared. */
  readonly reserved: readonly string[];
}

/** Throws ImproperlyConfigured if the mounted library cannot renew a session's id. */
export function libraryOf(request: APIRequest): SessionLibrary {
  const { ctx } = request;
  const session = (): Session => openSession(request);
  if (isPromise(session())) {
    throw new ImproperlyConfigured(
      'login() and logout() need ctx.session to be loaded, and it is a promise. ' +
        'Turn off the "defer" option of the session middleware.',
    );
  }
  // koa-session
  if (typeof session().regenerate === 'function') {
    return {
      regenerate: () => session().regenerate!(),
      // The app may have turned `autoCommit` off.
      save: () => session().manuallyCommit?.(),
      // Assigning `maxAge` is its one synchronous way to ask for a save.
      forceSave: () => void Reflect.set(session(), 'maxAge', session().maxAge),
      reserved: [],
    };
  }
  // koa-generic-session
  if (typeof ctx.regenerateSession === 'function') {
    return {
      regenerate: () => (ctx as Context & GenericSessionContext).regenerateSession(),
      save: () => undefined,
      forceSave: () => void (ctx.sessionSave = true),
      reserved: ['cookie'],
    };
  }
  throw new ImproperlyConfigured(
    "login() and logout() must renew the session's id, and the session middleware has neither " +
      'ctx.session.regenerate() nor ctx.regenerateSession(). Use koa-session 6.4 or later.',
  );
}

interface GenericSessionContext {
  regenerateSession(): Promise<void>;
}

/** A shallow copy of the session's data. */
export function dataOf(request: APIRequest): object {
  const session = openSession(request);
  return { ...(session.toJSON?.() ?? session) };
}

export function replaceData(request: APIRequest, library: SessionLibrary, data: object): void {
  const session = openSession(request);
  for (const key of Object.keys(dataOf(request))) {
    if (!library.reserved.includes(key)) Reflect.deleteProperty(session, key);
  }
  Object.assign(session, data);
}

/** The response's Set-Cookie lines. */
export function cookieLines(res: ServerResponse): string[] {
  return [res.getHeader('Set-Cookie') ?? []].flat().map(String);
}

/** Takes these cookies off the response, whatever values they have been given since. */
export function removeCookies(res: ServerResponse, lines: readonly string[]): void {
  if (res.headersSent || lines.length === 0) return;
  const nameOf = (line: string): string => line.slice(0, line.indexOf('='));
  const names = lines.map(nameOf);
  const others = cookieLines(res).filter((line) => !names.includes(nameOf(line)));
  res.setHeader('Set-Cookie', others);
}

/** Calls `listener` just before the headers are written, if the status is an error. */
export function beforeErrorHeaders(res: ServerResponse, listener: () => void): void {
  const writeHead = res.writeHead.bind(res) as (...args: unknown[]) => ServerResponse;
  res.writeHead = (status: number, ...rest: unknown[]) => {
    if (status >= 400) listener();
    return writeHead(status, ...rest);
  };
}
