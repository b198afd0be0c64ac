import type { Context } from 'koa';
import type { BaseThrottleStore } from './store.js';

/** For each store, the outage that each app was last told of. */
const told = new WeakMap<BaseThrottleStore, WeakMap<object, Error | null>>();

/** Tells the app when its store has failed (`error`) or is back (`throttleStore:recovered`), once. */
export function reportOutage(store: BaseThrottleStore, ctx: Context): void {
  const { outage } = store;
  let apps = told.get(store);
  if (outage === (apps?.get(ctx.app) ?? null)) return;

  if (!apps) told.set(store, (apps = new WeakMap()));
  apps.set(ctx.app, outage);
  if (outage) ctx.app.emit('error', outage, ctx);
  else ctx.app.emit('throttleStore:recovered', store);
}
