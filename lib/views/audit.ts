// Lists an app's routes with what guards them, and runs the checks of `strict` over all of them.

import { ImproperlyConfigured, checkOptions } from '../core/option-validators.js';
import { capitalized } from '../core/text.js';
import { type App, detachedContext, isApp, middlewareOf } from '../http/compat/koa.js';
import { Combination } from '../policies/permissions/operators.js';
import type { APIView } from './api-view.js';
import {
  type MountedView,
  samplePath,
  servedMethods,
  settingsAfter,
  viewsOfApp,
} from './app-routes.js';
import { type ServedMethod, overrides } from './declaration.js';
import { checkNoBareViews } from './mount-order.js';
import { defaultsOf } from './rest-framework.js';
import type { ResolvedSettings } from './settings.js';
import { attempt, findingsOf, refuse } from './strict.js';

/** The methods of one route that are guarded alike. */
export interface AuditedRoute {
  /** The route's pattern, or `*` for a view that was given to `app.use`. */
  readonly path: string;
  readonly methods: readonly string[];
  /** The name of the view's class. */
  readonly view: string;
  /** Class names. One such as `getPermissions()` follows them if the view overrides that. */
  readonly authenticators: readonly string[];
  readonly permissions: readonly string[];
  readonly throttles: readonly string[];
  /** What narrows a generic view's rows: `getScope()`, its parent, or nothing. Otherwise null. */
  readonly scope: readonly string[] | null;
}

/** What `auditApp` returns. */
export interface Audit {
  readonly routes: readonly AuditedRoute[];
  /** What `strict` would refuse. Each names its first route, its view and the fix. */
  readonly findings: readonly string[];
  /** Throws one ImproperlyConfigured that lists the findings, if there are any. */
  assertValid(): void;
}

/**
 * Runs the checks of `strict` over an app, whether or not the app has that setting. The app need
 * not be listening, and no handler, authenticator, permission or throttle is run. koa-mount hides
 * an app from the one that mounts it, so audit each by itself, and name the outer as `mountedIn`.
 *
 * @example
 * auditApp(app).assertValid();
 * app.listen(3000);
 */
export function auditApp(app: App, options: { mountedIn?: App } = {}): Audit {
  checkOptions('auditApp()', options, ['mountedIn']);
  const { mountedIn } = options;
  if (![app, mountedIn ?? app].every(isApp)) {
    throw new ImproperlyConfigured('auditApp() takes the Koa app, which has the settings.');
  }
  const views = viewsOfApp(app, mountedIn && settingsAfter(middlewareOf(mountedIn), undefined));
  const places = new Map<string, string>();
  const routes = new Map<string, AuditedRoute>();
  const inspect = (place: string, find: () => string[]): void => {
    for (const finding of findingsOrError(find)) {
      if (!places.has(finding)) places.set(finding, place);
    }
  };

  inspect('The app', () => {
    checkNoBareViews(app);
    return views.length > 0 ? [] : [NO_VIEWS];
  });
  for (const mounted of views) {
    const path = String(mounted.route?.path ?? '*').replace(/\{\/\}$/, '/');
    const sample = samplePath(mounted);
    const found = mounted.settingsAt(sample);
    const settings = found ?? defaultsOf(app);
    inspect(path, () =>
      mounted.isBeforeSettings(sample) ? [LATE_SETTINGS] : found ? [] : [NO_SETTINGS],
    );
    inspect(path, () =>
      servedMethods(mounted, settings).flatMap((served) => {
        const view = attempt(() => simulate(app, mounted, served.method, settings));
        const guards = guardsOf(served, view);
        const key = JSON.stringify([views.indexOf(mounted), guards]);
        const methods = [...(routes.get(key)?.methods ?? []), served.method];
        routes.set(key, { path, methods, ...guards });
        return findingsOf(served, view);
      }),
    );
  }

  const findings = [...places].map(([finding, place]) => `${place}: ${finding}`);
  return { routes: [...routes.values()], findings, assertValid: () => refuse(findings) };
}

const STEP_OF = {
  authenticators: 'performAuthentication',
  permissions: 'checkPermissions',
  throttles: 'checkThrottles',
};

const NO_VIEWS = 'No view is mounted on it. Audit it after app.use(router.routes()).';
const NO_SETTINGS =
  'No restFramework() comes before the view, so it runs on the defaults. ' +
  'Write app.use(restFramework(...)) above the views and routers.';
const LATE_SETTINGS =
  'A restFramework() comes after the view. Move it above the views and routers.';

function findingsOrError(find: () => string[]): string[] {
  try {
    return find();
  } catch (error) {
    if (error instanceof ImproperlyConfigured) return [error.message];
    throw error;
  }
}

function simulate(
  app: App,
  mounted: MountedView,
  method: string,
  settings: ResolvedSettings,
): APIView {
  const view = mounted.endpoint.viewFor(method, settings) as APIView;
  view.request = view.initializeRequest(detachedContext(app, method, samplePath(mounted)));
  view.request.setUser(settings.unauthenticatedUser(), false);
  return view;
}

function guardsOf(
  served: ServedMethod,
  view: APIView | undefined,
): Omit<AuditedRoute, 'path' | 'methods'> {
  const { declaration, config } = served;
  const names = (list: keyof typeof config): string[] => {
    const getter = `get${capitalized(list)}`;
    const policies: readonly object[] = attempt(() => view?.$policies(list)) ?? config[list];
    const own = [getter, STEP_OF[list]].filter((hook) => overrides(declaration, hook));
    return [...policies.map(nameOf), ...own.map((hook) => `${hook}()`)];
  };
  return {
    view: declaration.View.name,
    authenticators: names('authenticators'),
    permissions: names('permissions'),
    throttles: names('throttles'),
    scope: declaration.View.$kind.scopeOf?.(served) ?? null,
  };
}

function nameOf(policy: object): string {
  const isAnonymous = Object.getPrototypeOf(policy.constructor) === Combination;
  if (!isAnonymous) return policy.constructor.name;
  const { operator, operands } = policy as Combination;
  return `${operator}(${operands.map(nameOf).join(', ')})`;
}
