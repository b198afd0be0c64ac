// Works out what koa-mount has done to a request's path.

import type { Context } from 'koa';

/** The path as the client sent it, before koa-mount took its prefix off. */
export function originalPath(ctx: Context): string {
  const { request, originalUrl: url } = ctx;
  if (url === request.url) return request.path || '/';
  // A target may be a whole URL, of any scheme. Only Koa's reading agrees with what was routed.
  const asSent = Object.create(request, { req: { value: { url } } }) as Context['request'];
  return asSent.path || '/';
}

/** What koa-mount has taken off the front of the path, through any number of mounts. */
export function mountPrefix(ctx: Context): string {
  if (ctx.mountPath === undefined) return '';
  const [original, inner] = [originalPath(ctx), ctx.path];
  if (original.endsWith(inner)) return original.slice(0, -inner.length).replace(/\/$/, '');
  return inner === '/' ? original : '';
}

/**
 * Calls `onLeave` if the request comes back out of the mount that it is now in, unanswered.
 * koa-mount gives no sign of that except for putting its prefix back on `ctx.path`, and by the time
 * a view runs another mount may have taken it off again. So the assignment itself is watched.
 */
export function whenLeavingMount(ctx: Context, onLeave: () => void): void {
  const mountPath = ctx.mountPath as string | undefined;
  if (mountPath === undefined) return;
  const inner = ctx.path;
  const original = originalPath(ctx);
  const isOutside = (path: string): boolean =>
    path === mountPath + inner ||
    (inner === '/' && path === mountPath) ||
    // `mountPath` may be left over from some other mount. The path as it was sent then tells.
    (path.length > inner.length && original.endsWith(path));

  const earlier = Object.getOwnPropertyDescriptor(ctx, 'path');
  Object.defineProperty(ctx, 'path', {
    configurable: true,
    get: () => ctx.request.path,
    set(path: string) {
      if (isOutside(path)) onLeave();
      if (earlier?.set) earlier.set.call(ctx, path);
      else ctx.request.path = path;
    },
  });
}
