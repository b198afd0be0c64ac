import type { Middleware } from 'koa';
import { hasMethods } from '../../core/objects.js';
import { ImproperlyConfigured, checkOptions, mustBe } from '../../core/option-validators.js';
import { IndexedRouter, installedSyntax } from '../../http/compat/indexed-router.js';
import type { Route } from '../../http/compat/koa-router.js';
import type { APIRequest } from '../../http/request.js';
import { APIView, isViewClass } from '../../views/api-view.js';
import { bareView } from '../../views/mount-order.js';
import type { ViewOptions } from '../../views/options.js';
import { type Endpoint, endpointOf } from '../../views/view-config.js';
import type { HandlersFor } from '../action-contract.js';
import { actionsOf } from '../action-table.js';
import type { ParentLookup } from '../generic-options.js';
import { GenericViewSet, ViewSet } from '../viewsets.js';
import { Basenames } from './basename.js';
import {
  type AnyViewSet,
  checkNesting,
  checkNotNestedByHand,
  checkParameters,
  checkReachable,
  lookupParamOf,
  routesOf,
} from './viewset-routes.js';

/** What `new SimpleRouter()` takes. */
export interface RouterOptions {
  /** A prefix for every path. It may have parameters: `/api/:version`. */
  prefix?: string;
  /** A prefix for every route's name, as in `v1:book-list`, for `NamespaceVersioning`. */
  namespace?: string;
  /** Whether links end with a slash, as they do by default. Requests may have one or not. */
  trailingSlash?: boolean;
}

/** What `new DefaultRouter()` takes. */
export interface DefaultRouterOptions extends RouterOptions {
  /** Options for the root's view, which otherwise has those of the settings. */
  root?: ViewOptions;
}

/** What a router's `register` takes. */
export interface RegisterOptions {
  /** Starts the names of the routes. By default `BookViewSet` has `book-list`, `book-detail`. */
  basename?: string;
}

/** What the `register` of a `Registration` takes. */
export interface NestedRegisterOptions extends RegisterOptions {
  /** The field that holds the parent's primary key. */
  parentField: string;
  /** The route parameter that finds the parent, by its `lookupField`. Named as the field by default. */
  parentParam?: string;
  /** With `write`, only a user who may update the parent may write under it. `read` by default. */
  parentAccess?: 'read' | 'write';
}

/** A viewset class whose handlers take what the serializers of their actions validate. */
type Registrable<Declared> = { readonly actions?: Declared } & (new () => APIView &
  NoInfer<HandlersFor<Declared>>);

/** A registered viewset, which others can be nested under. */
export interface Registration {
  /**
   * Serves a viewset under each row of this one: `/books/:bookId/reviews/`. It sees and creates
   * only that row's children, and only if the user may read that row.
   */
  register<Declared>(
    path: string,
    viewSet: Registrable<Declared>,
    options: NestedRegisterOptions,
  ): Registration;
}

/**
 * Generates the routes of viewsets.
 *
 * @example
 * const router = new SimpleRouter({ prefix: '/api/:version' });
 * router.register('books', BookViewSet).register('reviews', ReviewViewSet, { parentField: 'bookId' });
 * app.use(router.routes());
 */
export class SimpleRouter {
  readonly #router: IndexedRouter;
  readonly #namespace: string;
  readonly #trailingSlash: boolean;
  readonly #names = new Set<string>();
  readonly #basenames = new Basenames();
  /** @internal The name of each list route that needs no parameter of its own, by its path. */
  protected readonly lists = new Map<string, string>();

  constructor(options: RouterOptions = {}) {
    checkOptions(new.target.name, options, ['prefix', 'namespace', 'trailingSlash']);
    const prefix = installedSyntax(asPath(options.prefix ?? ''));
    this.#router = new IndexedRouter({ prefix, sensitive: true });
    this.#namespace = options.namespace ? `${options.namespace}:` : '';
    this.#trailingSlash = options.trailingSlash ?? true;
  }

  /** Adds a route for each action of a viewset, under a path such as `books`. */
  register<Declared>(
    path: string,
    viewSet: Registrable<Declared>,
    options: RegisterOptions = {},
  ): Registration {
    const Class = viewSetClass(viewSet);
    checkNotNestedByHand(path, Class, options);
    checkOptions('register()', options, ['basename']);
    return this.#register(asPath(path), Class, options, undefined);
  }

  /** Adds a route of any other view, as @koa/router's `all` would. */
  all(path: string, view: Middleware): this;
  /** The same, with a name for `request.reverse`. */
  all(name: string, path: string, view: Middleware): this;
  all(...args: [string, Middleware] | [string, string, Middleware]): this {
    const [name, path, view] = args.length === 2 ? [undefined, ...args] : args;
    if (isViewClass(view)) throw bareView(view.name);
    if (args.length > 3 || typeof path !== 'string' || typeof view !== 'function') {
      throw new ImproperlyConfigured('all() takes a name if you wish, a path, and one view.');
    }
    this.#add(name, asPath(path), view);
    return this;
  }

  /** The middleware, for `app.use`, or for the `use` of a router from @koa/router. */
  routes(): Middleware {
    return this.#router.routes() as Middleware;
  }

  /** @internal */
  protected get hasFormatSuffixes(): boolean {
    return false;
  }

  #register(
    base: string,
    Class: AnyViewSet,
    options: RegisterOptions,
    parentLookup: ParentLookup | undefined,
  ): Registration {
    const basename = this.#basenames.for(Class, base, options.basename);
    if (!basename) throw new ImproperlyConfigured(`The viewset at "${base}" needs a "basename".`);
    // The view is told its parameter: one that overrides `getSource` could derive another.
    const overrides = { lookupParam: lookupParamOf(Class), ...(parentLookup && { parentLookup }) };
    for (const { path, suffix, viewName, handlers } of routesOf(Class, basename)) {
      const view = (Class as typeof ViewSet).asView({ ...overrides, handlers, viewName });
      if (this.hasFormatSuffixes && base + path !== '') {
        this.#addPattern(`${base}${path}.:format`, view, '', true);
      }
      const name = this.#add(`${basename}-${suffix}`, base + path, view);
      if (path === '' && handlers.get && !base.includes(':')) this.lists.set(base.slice(1), name);
    }

    return {
      register: (path, viewSet, nested) => {
        checkOptions('A nested register()', nested, NESTED_OPTIONS);
        const Child = viewSetClass(viewSet);
        const { parentField: field, parentParam: param = field } = nested;
        checkNesting(base, Class, Child, nested);
        const access = nested.parentAccess;
        if (access !== undefined) parentAccess(access, `${Child.name}'s "parentAccess"`);
        const lookup = { endpoint: parentEndpoint(Class, overrides), field, param, access };
        return this.#register(`${base}/:${param}${asPath(path)}`, Child, nested, lookup);
      },
    };
  }

  /** Returns the route's full name. */
  #add(name: string | undefined, path: string, view: Middleware): string {
    const fullName = name === undefined ? '' : this.#namespace + name;
    if (this.#names.has(fullName)) {
      throw new ImproperlyConfigured(
        `Two routes are named "${fullName}". Give one another basename.`,
      );
    }
    if (fullName) this.#names.add(fullName);

    // A path such as /openapi.json names a file, and so takes no slash in a link.
    const hasSlash = path === '' || (this.#trailingSlash && !/\.[^/]*$/.test(path));
    const route = this.#addPattern(hasSlash ? `${path}{/}` : path, view, fullName, hasSlash);
    checkReachable(route, this.#router);
    return fullName;
  }

  /** A route with no name still carries the namespace, from which its version may be read. */
  #addPattern(pattern: string, view: Middleware, name: string, strict: boolean): Route {
    const options = { name: name || this.#namespace, strict };
    const route = this.#router.addRoute(pattern, view, options);
    checkParameters(route);
    return route;
  }
}

/** A SimpleRouter that also takes format suffixes (`/books/1.json`), and links its lists at its root. */
export class DefaultRouter extends SimpleRouter {
  constructor({ root, ...options }: DefaultRouterOptions = {}) {
    super(options);
    this.all('api-root', '', APIRootView.asView({ ...root, lists: this.lists }));
  }

  /** @internal */
  protected override get hasFormatSuffixes(): boolean {
    return true;
  }
}

class APIRootView extends APIView {
  static override description: ViewOptions['description'] = 'Links to the lists of this API.';
  static override schema: ViewOptions['schema'] = {
    output: { type: 'object', additionalProperties: { type: 'string', format: 'uri' } },
  };
  static lists: ReadonlyMap<string, string> = new Map();

  get(request: APIRequest): object {
    const { lists } = this.constructor as typeof APIRootView;
    return Object.fromEntries(
      [...lists].map(([path, name]) => [path, request.reverse(name, request.params)]),
    );
  }
}

/** What a nested viewset asks whether a user may read, or update, its parent. It has no route. */
function parentEndpoint(Parent: AnyViewSet, overrides: object): Endpoint {
  const served = actionsOf(Parent);
  const has = (name: string): boolean => hasMethods(Parent.prototype, name);
  const updates = ['partialUpdate', 'update'];
  const update = updates.find((name) => served.has(name)) ?? updates.find(has);
  const handlers = {
    ...(has('retrieve') && { get: 'retrieve' }),
    ...(update && { patch: update }),
  };
  // The permissions of a dropped action still hold here, or to drop it would open the children.
  const actions = Object.fromEntries(Object.values(handlers).map((name) => [name, true]));
  return endpointOf((Parent as typeof ViewSet).asView({ ...overrides, actions, handlers }))!;
}

/** With a leading slash and no trailing one, or else empty. */
function asPath(path: string): string {
  return path.replace(/^\/*/, '/').replace(/\/+$/, '');
}

const NESTED_OPTIONS = ['basename', 'parentField', 'parentParam', 'parentAccess'];

const parentAccess = mustBe("'read' or 'write'", (value) => value === 'read' || value === 'write');

function viewSetClass(value: unknown): AnyViewSet {
  const prototype: unknown = isViewClass(value) ? value.prototype : null;
  if (prototype instanceof ViewSet || prototype instanceof GenericViewSet) {
    return value as AnyViewSet;
  }
  throw new ImproperlyConfigured(
    'register() takes a subclass of ViewSet or GenericViewSet. For any other view, write ' +
      "router.all('/path', View.asView()).",
  );
}
