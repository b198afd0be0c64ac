// Turns a view class into Koa middleware.

import type { Context, Middleware } from 'koa';
import { ImproperlyConfigured, checkOptions } from '../http/configuration.js';
import { memoize } from '../http/memoize.js';
import { memberNames } from '../policies/policy.js';
import { checkInstance, checkStatics } from './guards.js';
import { type Readers, readOptions } from './readers.js';
import { settingsOf } from './rest-framework.js';
import type { ResolvedSettings } from './settings.js';
import { type Declaration, type ViewConfig, configure } from './view-config.js';

/** Where a view instance keeps its configuration, out of the way of a subclass's own members. */
export const CONFIG = Symbol('config');

interface View {
  [CONFIG]: ViewConfig;
  dispatch(ctx: Context): Promise<void>;
}

interface ViewClass {
  new (): View;
  readonly optionReaders: Readers;
  handlersOf(view: never): ReadonlyMap<string, string>;
  checkOptions(options: never): void;
}

/** `base` is APIView, which the class's own methods are told from. */
export function mount(
  Declared: ViewClass,
  overrides: object | undefined,
  base: ViewClass,
): Middleware {
  const View = overrides === undefined ? Declared : withOverrides(Declared, overrides, base);
  const declaration = declare(View, base);
  const configFor = memoize((settings: ResolvedSettings) => configure(declaration, settings));

  const middleware = (ctx: Context): Promise<void> => {
    const view = new View();
    view[CONFIG] = configFor(settingsOf(ctx));
    return view.dispatch(ctx);
  };
  return Object.defineProperty(middleware, 'name', { value: View.name });
}

/** Overrides become the static fields of a subclass, so that there is one way to read options. */
function withOverrides(View: ViewClass, overrides: object, base: ViewClass): ViewClass {
  const reserved = memberNames(base);
  const own = memberNames(View).filter((name) => !reserved.includes(name));
  const known = new Set([...Object.keys(View.optionReaders), ...own]);
  checkOptions(`${View.name}.asView()`, overrides, [...known]);

  const Overridden = class extends View {};
  for (const [name, value] of Object.entries({ ...overrides, name: View.name })) {
    if (value !== undefined) Object.defineProperty(Overridden, name, { value, configurable: true });
  }
  return Overridden;
}

function declare(View: ViewClass, base: ViewClass): Declaration {
  const names = Object.keys(View.optionReaders);
  checkStatics(View, names);
  const specimen = new View();
  checkInstance(specimen, names);

  const options = readOptions(View.optionReaders, View, (name) => `${View.name}.${name}`);
  View.checkOptions(options as never);
  return {
    className: View.name,
    options,
    handlers: View.handlersOf(specimen as never),
    overrides: (method) =>
      Reflect.get(specimen, method) !== Reflect.get(base.prototype as object, method),
  };
}

/** The handler of each method: the one of its name, or else for HEAD that of GET. */
export function handlerTable(
  view: object,
  nameFor: (method: string) => string | undefined,
): Map<string, string> {
  const handlers = new Map<string, string>();
  for (const method of ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']) {
    const name = nameFor(method.toLowerCase());
    const handler: unknown = name === undefined ? undefined : Reflect.get(view, name);
    if (typeof handler === 'function') handlers.set(method, name!);
    else if (method === 'HEAD' && handlers.has('GET')) handlers.set(method, handlers.get('GET')!);
  }
  return handlers;
}

export function notAViewClass(): ImproperlyConfigured {
  return new ImproperlyConfigured(
    'asView needs a subclass of APIView. Write OrderView.asView(), with the parentheses, ' +
      'or asView(OrderView).',
  );
}
