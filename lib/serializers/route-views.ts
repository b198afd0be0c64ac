// What a link needs to know of the view behind a route, and of the one that serves the request.

import { memoize } from '../core/memoize.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import type { AnySource } from '../data/source.js';
import type { Route } from '../http/compat/koa-router.js';
import { readFormatsWith } from '../http/path-builder.js';
import type { APIRequest } from '../http/request.js';
import { type FoundRoute, findRoute } from '../http/routes.js';
import { BaseVersioning } from '../policies/versioning/base.js';
import { overrides } from '../views/declaration.js';
import { settingsOf } from '../views/rest-framework.js';
import type { ResolvedSettings } from '../views/settings.js';
import { type Endpoint, type ViewConfig, endpointOf } from '../views/view-config.js';

/** The options of a generic view that say how a path finds its rows. That layer imports this one. */
interface LookupOptions extends ViewConfig {
  readonly source?: AnySource;
  readonly lookupField?: string;
  readonly lookupParam?: string;
  readonly parentLookup?: {
    readonly endpoint: Endpoint;
    readonly field: string;
    readonly param: string;
  };
}

/** A row that a nested viewset is under. */
interface Ancestor {
  readonly source?: AnySource;
  /** The field of its children that holds its primary key. */
  readonly field: string;
  /** Whether its route parameter holds that key too. */
  readonly holdsKey: boolean;
}

/** How a view finds a row from a path. Whatever it does not declare is undefined. */
export interface Lookup {
  readonly source?: AnySource;
  readonly field?: string;
  readonly param?: string;
  /** Each ancestor by its route parameter, nearest first. */
  readonly parents: ReadonlyMap<string, Ancestor>;
}

const NO_LOOKUP: Lookup = { parents: new Map() };

const lookupIn = memoize((options: LookupOptions): Lookup => {
  const { source, lookupField: field = source?.primaryKey, lookupParam: param = field } = options;
  const { parentLookup, settings } = options;
  if (!parentLookup) return { ...NO_LOOKUP, source, field, param };

  const [config] = configsOf(parentLookup.endpoint, settings);
  const parent = config ? lookupIn(config) : NO_LOOKUP;
  const holdsKey = config !== undefined && parent.field === parent.source?.primaryKey;
  const nearest: Ancestor = { source: parent.source, field: parentLookup.field, holdsKey };
  const parents = new Map([[parentLookup.param, nearest], ...parent.parents]);
  return { source, field, param, parents };
});

/** One for each method. None for a view that cannot run on these settings, as it must have others. */
function configsOf(endpoint: Endpoint | undefined, settings: ResolvedSettings): ViewConfig[] {
  try {
    return endpoint?.methods(settings).map(({ config }) => config as ViewConfig) ?? [];
  } catch (error) {
    if (error instanceof ImproperlyConfigured) return [];
    throw error;
  }
}

const describe = memoize((settings: ResolvedSettings) =>
  memoize((route: Route) => {
    const configs = configsOf(route.handlers.map(endpointOf).find(Boolean), settings);
    const [config] = configs;
    if (!config) return { lookup: NO_LOOKUP, formats: null };

    const formats = configs.flatMap(({ renderers }) => renderers.map(({ format }) => format));
    return {
      lookup: lookupIn(config),
      formats: overrides(config.declaration, 'getRenderers') ? null : new Set(formats),
    };
  }),
);

readFormatsWith((route, ctx) => describe(settingsOf(ctx))(route).formats);

/** The lookup of the view behind a route. */
export function lookupAt(route: Route, request: APIRequest): Lookup {
  return describe(settingsOf(request.ctx))(route).lookup;
}

/** The lookup of the view that serves a request. */
export function servingLookup({ frameworkSettings }: APIRequest): Lookup {
  return lookupIn(frameworkSettings as ViewConfig);
}

/** The route that `request.reverse` would use. Null if a custom scheme must decide, or none exists. */
export function routeNamed(name: string, request: APIRequest): FoundRoute | null {
  const scheme = request.versioningScheme;
  const fullName = scheme instanceof BaseVersioning ? scheme.$routeName(request, name) : name;
  const found = findRoute(request.ctx, fullName);
  return typeof found?.route.path === 'string' ? found : null;
}
