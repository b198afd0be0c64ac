// Every use of koa-mount's undocumented parts. spec/http/compat/koa-mount.spec.ts pins them.
// `ctx.mountPath` has no fallback: nothing public tells a mount from a path rewrite.

import type { Context } from 'koa';
import { parsePath } from './koa.js';

/** The path as the client sent it, before koa-mount stripped its prefix. */
export function originalPath(ctx: Context): string {
  const { request, originalUrl: url } = ctx;
  return (url === request.url ? request.path : parsePath(ctx, url)) || '/';
}

/** What koa-mount has stripped from the path, through any number of mounts. */
export function mountPrefix(ctx: Context): string {
  if (ctx.mountPath === undefined) return '';
  const [original, inner] = [originalPath(ctx), ctx.path];
  if (original.endsWith(inner)) return original.slice(0, -inner.length).replace(/\/$/, '');
  return inner === '/' ? original : '';
}

/**
 * Calls `onLeave` if the request leaves its current mount without a response.
 * koa-mount has no hook for that: it only restores the prefix on `ctx.path`, and by the time a view
 * runs another mount may have stripped it again. So the assignment itself is watched.
 */
export function whenLeavingMount(ctx: Context, onLeave: () => void): void {
  const mountPath = ctx.mountPath as string | undefined;
  if (mountPath === undefined) return;
  const inner = ctx.path;
  const original = originalPath(ctx);
  const isOutside = (path: string): boolean =>
    path === mountPath + inner ||
    (inner === '/' && path === mountPath) ||
    // `mountPath` may be left over from some other mount. The original path then decides.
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

/**
 * Calls `refuse` if the middleware is passed to koa-mount by itself. It offers no hook for that,
 * but reads `middleware` of its argument to see whether it is an app.
 */
export function onDirectMount<T extends object>(middleware: T, refuse: () => never): T {
  return Object.defineProperty(middleware, 'middleware', { get: refuse });
}
