// Delegates a request to Koa's: what it lacks is looked up on `ctx.request`, then on `ctx`.

import type { Context, DefaultContext, ExtendableContext, Request } from 'koa';
import type { Declared } from '../core/objects.js';

/** Koa's members, and those that an app adds to Koa's `Request` or `DefaultContext` types. */
export type KoaMembers = Request &
  Omit<ExtendableContext & Declared<DefaultContext> & Pick<Context, 'state'>, keyof Request>;

type Members = Record<PropertyKey, unknown>;

/** Members that are read often enough to deserve an accessor, which a Proxy is much slower than. */
const COMMON = {
  request: ['method', 'path', 'url', 'headers', 'querystring', 'host', 'hostname', 'protocol'],
  context: ['app', 'req', 'res', 'state', 'cookies', 'session'],
};

function ownerOf(ctx: Context, key: PropertyKey): Members {
  return key in ctx.request ? (ctx.request as unknown as Members) : ctx;
}

const OF_EVERY_FUNCTION = new Set(['length', 'name', 'prototype', 'arguments', 'caller']);

/** Binding would lose the members of a function that has them: a knex instance, a model class. */
function isMethod(value: unknown): value is (...args: unknown[]) => unknown {
  if (typeof value !== 'function') return false;
  const isClass = Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;
  return !isClass && Object.getOwnPropertyNames(value).every((name) => OF_EVERY_FUNCTION.has(name));
}

/** A build for an older target assigns a request's fields, which it does before `ctx` has a value. */
function hasContext(request: { ctx?: Context }): boolean {
  return Object.hasOwn(request, 'ctx') && request.ctx !== undefined;
}

const fallback = new Proxy(
  {},
  {
    get(target, key, receiver: object) {
      if (key in target || !hasContext(receiver)) {
        return Reflect.get(target, key, receiver) as unknown;
      }
      const owner = ownerOf((receiver as { ctx: Context }).ctx, key);
      const value = owner[key];
      return isMethod(value) ? value.bind(owner) : value;
    },
    set(target, key, value, receiver: object) {
      if (!hasContext(receiver)) return Reflect.set(target, key, value, receiver);
      return Reflect.set(ownerOf((receiver as { ctx: Context }).ctx, key), key, value);
    },
  },
);

/** Makes the instances of a class delegate to their `ctx`. */
export function delegateToKoa(prototype: { readonly ctx: Context }): void {
  const define = (key: string, owner: (ctx: Context) => Members): void => {
    Object.defineProperty(prototype, key, {
      configurable: true,
      get(this: typeof prototype) {
        return owner(this.ctx)[key];
      },
      set(this: typeof prototype, value: unknown) {
        owner(this.ctx)[key] = value;
      },
    });
  };
  for (const key of COMMON.request) define(key, (ctx) => ctx.request as unknown as Members);
  for (const key of COMMON.context) define(key, (ctx) => ctx);
  Object.setPrototypeOf(prototype, fallback);
}
