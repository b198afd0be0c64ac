// The pipeline. `dispatch` is the whole of it, and the steps follow in the order in which they run.

import type { Context, Middleware } from 'koa';
import { type Awaitable, andThen, findFirst, inOrder, isPromise } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { claim } from '../core/pending-calls.js';
import { afterCommit } from '../core/transaction.js';
import { readBody } from '../http/body/read-body.js';
import type { RequestBody } from '../http/body/request-body.js';
import { onAppUse } from '../http/compat/koa.js';
import { ErrorResponse } from '../http/exception-handlers.js';
import {
  type APIException,
  AuthenticationFailed,
  type ErrorDetail,
  MethodNotAllowed,
  NotAuthenticated,
  PermissionDenied,
} from '../http/exceptions.js';
import { isItems } from '../http/iterables.js';
import { isJSON } from '../http/media-type.js';
import { checkHost, requestOrigin } from '../http/origin.js';
import { APIRequest, isSafeMethod } from '../http/request.js';
import { APIResponse } from '../http/response.js';
import { send, setHeaders, toResponse } from '../http/send.js';
import { guardStream, isAnyStream } from '../http/streams.js';
import type { User } from '../http/user.js';
import type { ViewInfo } from '../http/view-info.js';
import {
  type BaseAuthentication,
  type FoundUser,
  activeUser,
} from '../policies/authentication/base.js';
import { authenticate } from '../policies/authentication/chain.js';
import { type RendererChoice, takeFormatSuffix } from '../policies/negotiation.js';
import type { BaseParser } from '../policies/parsers.js';
import { type BasePermission, isGranted } from '../policies/permissions/base.js';
import type { Policy, PolicyList } from '../policies/policy.js';
import { type BaseRenderer, JSONRenderer } from '../policies/renderers.js';
import { type Quota, enforceThrottles, readQuotas } from '../policies/throttling/enforce.js';
import type { BaseThrottle } from '../policies/throttling/throttles.js';
import { CONFIG, notAViewClass, viewMiddleware } from './as-view.js';
import { type ViewKind, overrides } from './declaration.js';
import { type Envelope, requestKey } from './envelope.js';
import { VIEW_HOOKS, checkStepResult } from './hook-tracking.js';
import { bareView } from './mount-order.js';
import { type Operation, declaredOperation, takesBody } from './operation.js';
import { LATER_OPTIONS, VIEW_VALIDATORS } from './option-validators.js';
import type { Settings, ViewOptions } from './options.js';
import { answerError, render, reportError, respondAtomically, respondToError } from './respond.js';
import { writableFields } from './simulated-view.js';
import {
  attempt,
  isObjectOnly,
  objectOnly,
  permissionFinding,
  refuse,
  stepSkipped,
} from './strict.js';
import type { ViewConfig } from './view-config.js';
import { unwrap } from './wrapping.js';

/** What `asView()` can override: the options of every view, and this class's own static fields. */
export type ViewOverrides<View> = ViewOptions & {
  [Name in Exclude<keyof View, keyof typeof APIView>]?: Name extends keyof Settings
    ? Settings[Name]
    : View[Name];
};

/** A view's method for a request. An action is also passed what has been validated for it. */
export type Handler = (this: APIView, request: APIRequest, validated?: object) => unknown;

const JSON_RENDERER = new JSONRenderer();

const POLICY_LISTS = {
  authenticators: { getter: 'getAuthenticators', kind: 'authentication' },
  permissions: { getter: 'getPermissions', kind: 'permission' },
  throttles: { getter: 'getThrottles', kind: 'throttle' },
  parsers: { getter: 'getParsers', kind: 'parser' },
  renderers: { getter: 'getRenderers', kind: 'renderer' },
} as const;

/**
 * An endpoint. Give a subclass handlers named `get`, `post`, `put`, `patch` or `delete`, and its
 * policies as static fields. Each request gets a new instance.
 *
 * A step returns a promise only when it has to, so an override must `await` or return what it gets
 * from `super`.
 *
 * @example
 * class OrderView extends APIView {
 *   static override permissions = [IsAuthenticated];
 *
 *   get(request: APIRequest) {
 *     return { id: request.params.id, owner: request.user?.id };
 *   }
 * }
 * router.all('/orders/:id', OrderView.asView());
 */
export class APIView implements ViewInfo {
  /** How a request names its version. Null switches versioning off. */
  declare static versioning: ViewOptions['versioning'];
  /** Asked in order, until one knows the caller or refuses the credentials. */
  declare static authenticators: ViewOptions['authenticators'];
  /** All must admit the request. They replace those of the settings. */
  declare static permissions: ViewOptions['permissions'];
  /** All must admit the request. They replace those of the settings. */
  declare static throttles: ViewOptions['throttles'];
  /** The scope that a `ScopedRateThrottle` counts this view's requests in. */
  declare static throttleScope: ViewOptions['throttleScope'];
  /** The kinds of body that the view reads. With none, the stream is left to the handler. */
  declare static parsers: ViewOptions['parsers'];
  /** The forms that the view answers in. The first is for a client with no preference. */
  declare static renderers: ViewOptions['renderers'];
  /** Chooses the renderer and the parser. With none, the first renderer always answers. */
  declare static contentNegotiation: ViewOptions['contentNegotiation'];
  /** Answers OPTIONS. With none, that is a 405. */
  declare static metadata: ViewOptions['metadata'];
  /** Turns errors into responses. With none, every error is rethrown to Koa. */
  declare static exceptionHandler: ViewOptions['exceptionHandler'];
  /** How much input a request may hold. Limits that are not named are inherited. */
  declare static limits: ViewOptions['limits'];
  /** What JSON bodies are wrapped in. Parts that are not named are inherited. */
  declare static envelope: ViewOptions['envelope'];
  /** The status of a `ValidationError`, such as 422. */
  declare static validationErrorStatus: ViewOptions['validationErrorStatus'];
  /** The view's display name. By default it is made from the name of the class. */
  declare static viewName: ViewOptions['viewName'];
  /** What the view is for, in plain text. */
  declare static description: ViewOptions['description'];
  /** Its input and output, for whatever describes it. Null leaves it out of OpenAPI. */
  declare static schema: ViewOptions['schema'];
  /** Whether each request that writes is one transaction. By default, on a transactional source. */
  declare static atomic: ViewOptions['atomic'];

  /** Makes Koa middleware of this class. Throws ImproperlyConfigured at a mistake in it. */
  static asView<View extends new () => APIView>(
    this: View,
    overrides?: ViewOverrides<View>,
  ): Middleware {
    if (!isViewClass(this)) throw notAViewClass();
    return viewMiddleware(this, APIView, overrides);
  }

  /** The request that this instance serves. */
  request!: APIRequest;
  /** @internal */
  [CONFIG]!: ViewConfig;
  #hasRunInitial = false;
  #hasCheckedObject = false;

  /** Takes a request through every step, and leaves the response on `ctx`. */
  async dispatch(ctx: Context): Promise<void> {
    const request = (this.request = this.initializeRequest(ctx));
    if (isPreflight(ctx)) return send(ctx, new APIResponse(), null);

    // A type from upstream would pass a handler's text off as already rendered.
    if (ctx.res.hasHeader('content-type')) ctx.remove('Content-Type');
    try {
      const admission = this.#admit(request);
      if (isPromise(admission)) await admission;

      const handler = this.#findHandler(request);
      const parsing = request.loadBody();
      if (isPromise(parsing)) await parsing;

      const responding = this.$isAtomic
        ? respondAtomically(
            ctx,
            () => this.#handle(handler, true),
            (each) => this.#render(each),
          )
        : andThen(this.#handle(handler, false), (response) => this.#render(response));
      if (isPromise(responding)) await responding;
    } catch (error) {
      await respondToError(this, error, this[CONFIG].envelope, (each) => this.#renderError(each));
    } finally {
      request.pendingCalls.close((error) => reportError(ctx, error));
      const cleaning = request.discardUploads();
      if (isPromise(cleaning)) await cleaning;
    }
  }

  /** Makes the request that every later step, and the handler, is given. */
  initializeRequest(ctx: Context): APIRequest {
    const config = this[CONFIG];
    return new APIRequest(ctx, config, config.renderers[0] ?? JSON_RENDERER, this);
  }

  /** Passes only once every check that was started has passed, whether or not `initial` waited. */
  #admit(request: APIRequest): Awaitable<void> {
    return andThen(claim(this.initial(request)), (result) => {
      checkStepResult(result);
      return andThen(request.pendingCalls.join(), () => {
        if (this[CONFIG].strict && !this.#hasRunInitial) {
          refuse([stepSkipped(this.constructor.name, 'initial')]);
        }
      });
    });
  }

  /** Everything that comes before the handler, and can refuse the request by throwing. */
  initial(request: APIRequest): Awaitable<void> {
    this.#hasRunInitial = true;
    this.#checkHost(request);
    const steps = [
      () =>
        andThen(this.performContentNegotiation(request), (choice) =>
          this.#setRenderer(request, choice),
        ),
      () =>
        andThen(this.determineVersion(request), (version) => this.#setVersion(request, version)),
      () => this.performAuthentication(request),
      () => this.checkPermissions(request),
      () => this.checkThrottles(request),
      () => this.$checkObjects(),
    ];
    return inOrder(steps, (step) => claim(step()), checkStepResult);
  }

  #checkHost({ ctx }: APIRequest): void {
    const { allowedHosts, baseUrl } = this[CONFIG];
    if (allowedHosts) checkHost(ctx, allowedHosts);
    // A malformed host must be refused before a write, and not by the links in its answer.
    if (!baseUrl && !isSafeMethod(ctx.method)) requestOrigin(ctx);
  }

  /** Chooses the renderer, by the format suffix, `?format=` and Accept. */
  performContentNegotiation(request: APIRequest): Awaitable<RendererChoice> {
    const { contentNegotiation } = this[CONFIG];
    const renderers = this.$policies('renderers');
    const suffix = takeFormatSuffix(request, renderers);
    if (!contentNegotiation || renderers.length === 0) {
      const renderer = renderers[0] ?? JSON_RENDERER;
      return { renderer, mediaType: renderer.mediaType };
    }
    if (renderers.length > 1) request.ctx.vary('Accept');
    return contentNegotiation.selectRenderer(request, renderers, suffix);
  }

  #setRenderer(request: APIRequest, { renderer, mediaType }: RendererChoice): void {
    request.acceptedRenderer = renderer;
    request.acceptedMediaType = mediaType;
  }

  /** Returns `request.version`. */
  determineVersion(request: APIRequest): Awaitable<string | null> {
    return this[CONFIG].versioning?.determineVersion(request) ?? null;
  }

  #setVersion(request: APIRequest, version: string | null): void {
    const { versioning } = this[CONFIG];
    request.version = version;
    request.versioningScheme = versioning;
    const deprecation = versioning?.headersByVersion.get(version);
    if (deprecation) setHeaders(request.ctx, deprecation);
  }

  /** Sets `request.user` and `request.auth`. Wrong credentials are refused even on an open view. */
  performAuthentication(request: APIRequest): Awaitable<void> {
    return authenticate(this.$policies('authenticators'), this[CONFIG], request);
  }

  /** Refuses the request unless every permission admits it. */
  checkPermissions(request: APIRequest): Awaitable<void> {
    return this.#requireAll(request, (permission) =>
      claim(permission.hasPermission(request, this)),
    );
  }

  /** Refuses the request unless every permission admits it to an object. Await it in a handler. */
  checkObjectPermissions(request: APIRequest, object: unknown): Awaitable<void> {
    this.#hasCheckedObject = true;
    return this.#requireAll(request, (each) =>
      claim(each.hasObjectPermission(request, this, object)),
    );
  }

  #requireAll(request: APIRequest, ask: (permission: BasePermission) => unknown): Awaitable<void> {
    const refusing = findFirst(
      this.$policies('permissions'),
      ask,
      (answer, each) => !isGranted(answer, each, request),
    );
    return andThen(refusing, (permission) => {
      if (!permission) return;
      // The refusal stands even if an override of `permissionDenied` forgets to throw.
      return andThen(this.permissionDenied(request, permission.message, permission.code), () => {
        throw new PermissionDenied(permission.message, { code: permission.code });
      });
    });
  }

  /** Throws the refusal: a call for credentials if some could help, or else the message. */
  permissionDenied(request: APIRequest, message?: ErrorDetail, code?: string): Awaitable<void> {
    const mayHelp = !request.isAuthenticated && this.$policies('authenticators').length > 0;
    throw mayHelp ? new NotAuthenticated() : new PermissionDenied(message, { code });
  }

  /** Refuses the request unless every throttle admits it, and only then charges them. */
  checkThrottles(request: APIRequest): Awaitable<void> {
    const throttles = this.$policies('throttles');
    if (throttles.length === 0) return;
    return enforceThrottles(throttles, this[CONFIG], request, this);
  }

  /** @internal Finds and checks what the request is about, so that a refused body is never read. */
  $checkObjects(): Awaitable<void> {}

  // The handler, once the request is admitted.

  #findHandler({ method }: APIRequest): Handler {
    const name = this[CONFIG].handlers.get(method);
    if (name !== undefined) return Reflect.get(this, name) as Handler;
    throw new MethodNotAllowed(
      message('unsupported_method', { method, allowed: this.allowedMethods }),
    );
  }

  /** @internal Whether this request is handled in one transaction. */
  get $isAtomic(): boolean {
    return this[CONFIG].atomic === true && !isSafeMethod(this.request.method);
  }

  /** @internal The body may have been slow to come, so a transaction checks the objects again. */
  $beforeHandler(isAtomic: boolean): Awaitable<void> {
    if (isAtomic) return this.$checkObjects();
  }

  /** @internal */
  $callHandler(handler: Handler): unknown {
    return claim(handler.call(this, this.request));
  }

  /** Runs the handler, and returns its response once nothing that it started can still fail. */
  #handle(handler: Handler, isAtomic: boolean): Awaitable<APIResponse> {
    const { request } = this;
    const handling = andThen(this.$beforeHandler(isAtomic), () => this.$callHandler(handler));
    return andThen(handling, (result) => {
      const given = toResponse(request.ctx, result);
      if (isAnyStream(given.data) || isItems(given.data)) request.pendingCalls.releaseReads();
      return andThen(request.pendingCalls.join(), () => {
        if (given.status < 400) this.$checkGuarded();
        return andThen(this.#finalize(given), (response) =>
          andThen(request.pendingCalls.join(), () =>
            andThen(this.$beforeRender(response), () => response),
          ),
        );
      });
    });
  }

  /** @internal Under `strict`, throws if only object permissions guard a request that has no object. */
  $checkGuarded(): void {
    const { strict, declaration, handlers } = this[CONFIG];
    const { method } = this.request;
    if (!strict || this.#hasCheckedObject || method === 'OPTIONS') return;
    if (overrides(declaration, 'checkObjectPermissions')) return;
    if (!isObjectOnly(this.$policies('permissions'))) return;
    refuse([objectOnly(this.constructor.name, handlers.get(method)!)]);
  }

  /** @internal Called by `request.loadBody`, at most once. */
  $parseBody(request: APIRequest, body: RequestBody): Promise<unknown> {
    const { contentNegotiation, envelope } = this[CONFIG];
    const parsers = this.$policies('parsers');
    const reading = readBody(request, body, parsers, contentNegotiation);
    const key = requestKey(envelope);
    if (key === null || parsers.length === 0 || !isJSON(body.mediaType.type)) return reading;

    const expectsBody = (): boolean => {
      // A view may choose its serializer by the body, which it cannot read yet.
      const operation = attempt(() => this.getOperation(request)) ?? {};
      return body.raw?.length !== 0 && takesBody({ method: request.method, operation });
    };
    return reading.then((data) => unwrap(data, key, expectsBody));
  }

  /** Answers OPTIONS with the view's metadata. */
  options(request: APIRequest): unknown {
    return this[CONFIG].metadata?.determineMetadata(request, this);
  }

  // The response.

  #finalize(given: APIResponse): Awaitable<APIResponse> {
    const { request } = this;
    guardStream(request.ctx, given.data);
    return andThen(claim(this.finalizeResponse(request, given)), (response = given) => {
      guardStream(request.ctx, response.data);
      return response;
    });
  }

  /** A body that a custom exception handler has built is in no format that an envelope can read. */
  #renderError(response: APIResponse): Awaitable<void> {
    const exception = ErrorResponse.isIntact(response) ? response.exception : undefined;
    const envelope = exception ? this.#envelope : null;
    return andThen(this.#finalize(response), (final) => this.#render(final, envelope, exception));
  }

  /** The answer to OPTIONS is neither a record nor a list. */
  get #envelope(): Envelope | null {
    const { envelope } = this[CONFIG];
    if (envelope === null || this.request.method !== 'OPTIONS') return envelope;
    return { ...envelope, name: null, list: null };
  }

  #render(
    response: APIResponse,
    envelope = this.#envelope,
    exception?: APIException,
  ): Awaitable<void> {
    if (response.status >= 400) this.request.undo();
    const rendering = render({ request: this.request, response, view: this }, envelope, exception);
    return andThen(rendering, () => this.$afterRender());
  }

  /** @internal Sees the response of a handler, and may still refuse it. */
  $beforeRender(_response: APIResponse): Awaitable<void> {}

  /** @internal */
  $afterRender(): void {}

  /** The last look at every response, errors included, before it is rendered. */
  finalizeResponse(request: APIRequest, response: APIResponse): Awaitable<APIResponse> {
    if (response.status === 405 || request.method === 'OPTIONS') {
      request.ctx.set('Allow', this.allowedMethods.join(', '));
    }
    return response;
  }

  // Error handling.

  /** Turns an error from any step into a response, or rethrows it to Koa. */
  handleException(error: unknown): Awaitable<APIResponse> {
    const context = { request: this.request, view: this };
    return answerError(error, this[CONFIG], () => this.$policies('authenticators')[0], context);
  }

  // The policies in force.

  /** The authenticators for `this.request`. Override it to choose by request. */
  getAuthenticators(): PolicyList<BaseAuthentication> {
    return this[CONFIG].authenticators;
  }

  /** The permissions for `this.request`. Override it to choose by method or action. */
  getPermissions(): PolicyList<BasePermission> {
    return this[CONFIG].permissions;
  }

  /** The throttles for `this.request`. Override it to choose by request. */
  getThrottles(): PolicyList<BaseThrottle> {
    return this[CONFIG].throttles;
  }

  /** The parsers for `this.request`. Override it to choose by request. */
  getParsers(): PolicyList<BaseParser> {
    return this[CONFIG].parsers;
  }

  /** The renderers for `this.request`. Override it to choose by request. */
  getRenderers(): PolicyList<BaseRenderer> {
    return this[CONFIG].renderers;
  }

  /** @internal Instances for one of those lists. The configured one has them already. */
  $policies<Name extends keyof typeof POLICY_LISTS>(name: Name): ViewConfig[Name] {
    const { getter, kind } = POLICY_LISTS[name];
    const config = this[CONFIG];
    const list: PolicyList<Policy<string>> = this[getter]();
    if (name === 'permissions' && config.strict) {
      const finding = permissionFinding({ declaration: config.declaration, config }, list);
      if (finding) refuse([finding]);
    }
    return (list === config[name] ? list : config.build(list, kind)) as ViewConfig[Name];
  }

  // For handlers.

  /**
   * Runs a callback once the transaction has committed, and never if it is rolled back: for mail and
   * queues. Outside a transaction it runs at once. If it fails, the app emits an `error` event.
   */
  afterCommit(callback: () => unknown): void {
    afterCommit(callback, (error) => reportError(this.request.ctx, error));
  }

  /** How the client stands against the view's throttles, or the given ones. Spends nothing. */
  getQuotas(request: APIRequest, throttles = this.getThrottles()): Promise<Quota[]> {
    return readQuotas(this[CONFIG].build(throttles, 'throttle'), this[CONFIG], request, this);
  }

  /**
   * Runs a login view's own check of a password, under the `authFailureRate` setting. Returns null,
   * and counts a failure, if the check finds no user or an inactive one.
   */
  async verifyCredentials(request: APIRequest, verify: () => FoundUser): Promise<User | null> {
    const check = async (): Promise<User> => activeUser(await verify(), 'A verify function');
    try {
      return await (this[CONFIG].authFailures?.guard(request, check) ?? check());
    } catch (error) {
      if (error instanceof AuthenticationFailed) return null;
      throw error;
    }
  }

  // For whatever describes the view.

  /** The input and output of the request's method. Override it if they differ by version. */
  getOperation(request: APIRequest): Operation {
    return {
      ...this.$impliedOperation(),
      ...declaredOperation(this[CONFIG].schema ?? {}, request.method),
    };
  }

  /** @internal What follows from the kind of view, with nothing declared. */
  $impliedOperation(): Operation {
    return {};
  }

  /** @internal Throws unless permissions would let the request reach its handler. */
  async $checkAccess(): Promise<void> {
    checkStepResult(await this.checkPermissions(this.request));
    await this.$checkObjects();
    await this.request.pendingCalls.join();
  }

  // For policies. ViewInfo documents these.

  getWritableFields(): Promise<Record<string, object>> {
    return writableFields(this);
  }

  get viewName(): string {
    return this[CONFIG].viewName;
  }

  get viewDescription(): string {
    return this[CONFIG].description;
  }

  get allowedMethods(): readonly string[] {
    return this[CONFIG].allowedMethods;
  }

  get throttleScope(): string | null {
    return this[CONFIG].throttleScope;
  }

  get action(): string | null {
    return null;
  }

  get renderedTypes(): readonly string[] {
    return this.$policies('renderers').map(({ mediaType }) => mediaType);
  }

  get parsedTypes(): readonly string[] {
    return this.$policies('parsers').map(({ mediaType }) => mediaType);
  }

  /** @internal */
  static $kind: ViewKind = {
    memberChecks: ['view'],
    validators: VIEW_VALIDATORS,
    laterOptions: LATER_OPTIONS,
    hooks: VIEW_HOOKS,
  };

  static {
    onAppUse(this, bareView);
  }
}

/** The same as `View.asView(overrides)`. */
export function asView<View extends new () => APIView>(
  View: View,
  overrides?: ViewOverrides<View>,
): Middleware {
  if (!isViewClass(View)) throw notAViewClass();
  return (View as typeof APIView).asView(overrides);
}

export function isViewClass(value: unknown): value is typeof APIView {
  return typeof value === 'function' && (value === APIView || value.prototype instanceof APIView);
}

/** A browser's CORS preflight has no credentials. Granting it is up to CORS middleware upstream. */
function isPreflight({ req: { method, headers } }: Context): boolean {
  return method === 'OPTIONS' && 'origin' in headers && 'access-control-request-method' in headers;
}
