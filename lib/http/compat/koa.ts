// Every use of Koa's undocumented parts. spec/http/compat/koa.spec.ts pins them.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Context } from 'koa';
import { detachedMessages } from './node.js';

/** What is needed of a Koa app. */
export interface App {
  readonly middleware: readonly object[];
  createContext(req: IncomingMessage, res: ServerResponse): object;
}

/** Koa starts every response with this status. */
const INITIAL_STATUS = 404;

export function isApp(value: unknown): value is App {
  return typeof (value as Partial<App> | undefined)?.createContext === 'function';
}

/**
 * An app's middleware, in order. Koa documents how to add to the list, but not how to read it.
 * There is no fallback: an empty list would hide a `restFramework()` that is mounted too late.
 */
export function middlewareOf(app: App): readonly object[] {
  return app.middleware;
}

/**
 * Whether `ctx.status` was assigned. Only Koa's private flag tells a deliberate 404 from the
 * initial one. Under a Koa without the flag, any other status counts as deliberate.
 */
export function hasExplicitStatus({ response }: Context): boolean {
  if (isFlagged(response)) return true;
  if (response.status === INITIAL_STATUS) return false;
  // Either Koa has no flag, or `res.statusCode` was assigned directly. A detached copy tells which.
  const probe = derive(response, { res: {} });
  probe.status = 200;
  return !isFlagged(probe);
}

function isFlagged(response: object): boolean {
  return Boolean((response as { _explicitStatus?: boolean })._explicitStatus);
}

/** The path of a request target, which may be a whole URL. Koa does not export its parser. */
export function parsePath({ request }: Context, url: string): string {
  return derive(request, { req: { url } }).path;
}

/**
 * A context for a variant of the request. It inherits whatever middleware has put on `ctx`, which
 * a new context would lack. This relies on Koa's accessors reading `this.request` and `this.req`.
 */
export function deriveContext(
  ctx: Context,
  changes: Pick<IncomingMessage, 'method' | 'url' | 'headers'>,
  params: Record<string, string>,
): Context {
  const req = derive(ctx.req, changes);
  return derive(ctx, { req, params, request: derive(ctx.request, { req }) });
}

/** A context with no connection. The public `app.callback()` would also run the middleware. */
export function detachedContext(app: App, method: string, url: string): Context {
  return app.createContext(...detachedMessages(method, url)) as Context;
}

/** An object that inherits from another and overrides some members, even accessors. */
function derive<T extends object>(original: T, changes: object): T {
  return Object.create(original, Object.getOwnPropertyDescriptors(changes)) as T;
}

/** Makes `app.use(Class)` throw. Koa has no hook for that, but reads `_name` for its debug log. */
export function onAppUse(Class: object, error: (className: string) => Error): void {
  Object.defineProperty(Class, '_name', {
    get(this: { name: string }) {
      throw error(this.name);
    },
  });
}
