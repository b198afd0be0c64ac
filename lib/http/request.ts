import type { IncomingMessage } from 'node:http';
import type { Context } from 'koa';
import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { PendingCalls } from '../core/pending-calls.js';
import { decoderFor } from './body/charset.js';
import { drainBody } from './body/drain-body.js';
import { type FormValues, decodePairs, emptyValues, splitPairs } from './body/form-values.js';
import { RequestBody, announcesBody } from './body/request-body.js';
import type { UploadedFiles } from './body/uploads.js';
import { type ProxyTrust, clientAddress } from './client-address.js';
import { type KoaMembers, delegateToKoa } from './delegation.js';
import { NotAuthenticated, ParseError, PermissionDenied } from './exceptions.js';
import type { Limits } from './limits.js';
import { requestOrigin } from './origin.js';
import { type QueryValues, type RouteParams, routePath } from './routes.js';
import { isStream, whenClosed } from './streams.js';
import type { User } from './user.js';

/** The settings that a request itself consults. */
export interface RequestSettings {
  readonly limits: Readonly<Limits>;
  readonly strict: boolean;
  readonly uploadDir: string;
  readonly baseUrl: string | null;
  readonly proxyTrust: ProxyTrust | null;
  readonly csrfTrustedOrigins: readonly string[];
  readonly unauthenticatedUser: () => User | null;
}

/** What a request asks of its view. */
interface ServingView {
  $policies(name: 'authenticators'): readonly unknown[];
  $parseBody(request: APIRequest, body: RequestBody): Promise<unknown>;
}

/** What a request knows of a `BaseRenderer`. */
interface Renderer {
  readonly mediaType: string;
  readonly format: string;
}
/** What a request knows of a `BaseVersioning`. */
interface VersioningScheme {
  reverse(request: APIRequest, name: string, params: RouteParams, query: QueryValues): string;
}
/** What a request knows of a `BaseAuthentication`. */
interface Authenticator {
  authenticateHeader(request: APIRequest): Awaitable<string | null>;
}

/** Koa's members that a request has its own version of, or does without. */
type OwnMembers = 'ctx' | 'get' | 'params' | 'files' | 'rawBody' | 'user' | 'toJSON' | 'inspect';

/** Whether a method only reads: GET, HEAD or OPTIONS. */
export function isSafeMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'OPTIONS';
}

const UNPARSED = Symbol('unparsed');
const decodeQuery = decoderFor('utf-8');

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type -- delegateToKoa supplies these members */
export interface APIRequest extends Omit<KoaMembers, OwnMembers> {}

/**
 * The request that handlers and policies are given. Any member that it lacks is looked up on
 * `ctx.request`, then on `ctx`, so `request.method` and `request.session` work as they do in Koa.
 */
export class APIRequest {
  static {
    delegateToKoa(this.prototype);
  }

  /** Koa's context for this request. */
  readonly ctx: Context;
  /** The parameters of the route's path, percent-decoded. */
  params: Record<string, string>;
  /** The version that the client asked for, or null if there is none. */
  version: string | null = null;
  /** The view's versioning policy, once it has determined the version. */
  versioningScheme: VersioningScheme | null = null;
  /** The renderer that negotiation chose; until then, and if it fails, the view's first. */
  acceptedRenderer: Renderer;
  /** The renderer's media type, with the parameters of the Accept entry that chose it. */
  acceptedMediaType: string;
  /** Whatever the authenticator had to add to the user, such as the token. */
  auth: unknown = null;
  /** The authenticator that found the user, or null if none did. */
  successfulAuthenticator: Authenticator | null = null;
  /** @internal Not named `settings`, which would hide a member that an app has put on `ctx`. */
  readonly frameworkSettings: RequestSettings;
  /** @internal */
  readonly pendingCalls = new PendingCalls();

  readonly #view: ServingView;
  #user: User | null = null;
  #isAuthenticated = false;
  #queryParams: FormValues | undefined;
  #clientAddress: string | undefined;
  #closeSignal: AbortSignal | undefined;
  #base: string | undefined;
  #body: RequestBody | undefined;
  #loading: Promise<void> | undefined;
  #data: unknown = UNPARSED;
  #undoSteps: (() => void)[] | undefined;

  /** @internal */
  constructor(ctx: Context, settings: RequestSettings, renderer: Renderer, view: ServingView) {
    this.ctx = ctx;
    this.params = (ctx.params as Record<string, string> | undefined) ?? {};
    this.acceptedRenderer = renderer;
    this.acceptedMediaType = renderer.mediaType;
    this.frameworkSettings = settings;
    this.#view = view;
  }

  /** The authenticated user. Otherwise null, or the `unauthenticatedUser` setting. */
  get user(): User | null {
    return this.#user;
  }

  set user(user: User | null) {
    this.setUser(user, Boolean(user));
  }

  /** Whether `user` is a real one, and neither null nor the `unauthenticatedUser`. */
  get isAuthenticated(): boolean {
    return this.#isAuthenticated;
  }

  /** The authenticated user. An anonymous caller is refused, as `IsAuthenticated` would refuse it. */
  requireUser(): User {
    if (this.#isAuthenticated) return this.#user!;
    const mayHelp = this.#view.$policies('authenticators').length > 0;
    throw mayHelp ? new NotAuthenticated() : new PermissionDenied();
  }

  /** @internal */
  setUser(user: User | null, isAuthenticated: boolean): void {
    this.#user = user;
    this.#isAuthenticated = isAuthenticated;
    this.ctx.state.user = user;
  }

  /** @internal Registers a step for when the view throws, or answers with an error status. */
  onFailure(undo: () => void): void {
    (this.#undoSteps ??= []).push(undo);
  }

  /** @internal Runs the steps that `onFailure` registered, latest first, and each only once. */
  undo(): void {
    while (this.#undoSteps?.length) this.#undoSteps.pop()!();
  }

  /** A request header, or the empty string. It is bound, as the delegated methods are. */
  readonly get = (name: string): string => this.ctx.request.get(name);

  /** The query string's values. A repeated name has a list. */
  get queryParams(): FormValues {
    if (this.#queryParams) return this.#queryParams;
    if (!this.ctx.req.url?.includes('?')) return (this.#queryParams = emptyValues());

    const limit = this.frameworkSettings.limits.queryParams;
    const pairs = splitPairs(this.ctx.querystring, limit);
    if (!pairs) throw new ParseError(message('too_many_query_params', { limit: limit }));
    return (this.#queryParams = decodePairs(pairs, decodeQuery));
  }

  /** The caller's IP address: the socket's, unless `numProxies` or `trustedProxies` is set. */
  get clientAddress(): string {
    return (this.#clientAddress ??= clientAddress(this.ctx.req, this.frameworkSettings.proxyTrust));
  }

  /** Aborts when the response has been sent, or the client has left. */
  get closeSignal(): AbortSignal {
    if (this.#closeSignal) return this.#closeSignal;
    const controller = new AbortController();
    whenClosed(this.ctx.res, () => controller.abort());
    return (this.#closeSignal = controller.signal);
  }

  /** The parsed body, without files; `{}` if there is none. It is ready in a handler. */
  get data(): unknown {
    this.#checkParsed('data');
    return this.#data;
  }

  /** The files of a multipart body, by field. */
  get files(): UploadedFiles {
    this.#checkParsed('files');
    return this.#body?.files ?? (Object.create(null) as UploadedFiles);
  }

  /** The body's bytes, decompressed, to verify a signature. Null if not kept, as for multipart. */
  get rawBody(): Buffer | null {
    this.#checkParsed('rawBody');
    return this.#body ? this.#body.raw : Buffer.alloc(0);
  }

  /** Reads the body and returns `data`. Only a policy needs this: it runs before the parsers. */
  parse(): Promise<unknown> {
    const parsing = (async () => (await this.loadBody(), this.#data))();
    return this.pendingCalls.track('request.parse', 'read', parsing);
  }

  /** @internal Parses the body, once. It returns no promise if there is none to read. */
  loadBody(): Awaitable<void> {
    const req: IncomingMessage = this.ctx.req;
    if (this.#loading || this.#data !== UNPARSED) return this.#loading;
    if (isSafeMethod(req.method!) || !announcesBody(req)) {
      this.#data = {};
      return;
    }
    const { limits, uploadDir } = this.frameworkSettings;
    this.#body = new RequestBody(req, limits, uploadDir);
    return (this.#loading = this.#view.$parseBody(this, this.#body).then(
      (data) => {
        this.#data = data;
        // Where Koa's own parsers put it, for loggers upstream and for `request.body`.
        Object.assign(this.ctx.request, { body: data });
      },
      (error: unknown) => {
        drainBody(req);
        throw error;
      },
    ));
  }

  /** @internal Deletes uploads: now or, as a response stream may be reading one, when it ends. */
  discardUploads(): Awaitable<void> {
    const { ctx } = this;
    const files = this.#body?.temporaryFiles;
    if (!files) return;
    const discard = (): Promise<void> =>
      files.discard().catch((error: unknown) => void ctx.app.emit('error', error, ctx));
    if (!isStream(ctx.body) || ctx.res.closed) return discard();
    // The response of a Lambda adapter may finish and never close.
    whenClosed(ctx.res, () => void discard());
  }

  /**
   * The absolute URL of a named route, in this request's version.
   *
   * @example
   * request.reverse('order', { id: 7 }, { expand: 'lines' });
   */
  reverse(name: string, params: RouteParams = {}, query: QueryValues = {}): string {
    return this.versioningScheme
      ? this.versioningScheme.reverse(this, name, params, query)
      : this.absoluteUrl(routePath(this.ctx, name, params, query));
  }

  /** Puts the `baseUrl` setting, or else the request's own scheme and host, in front of a path. */
  absoluteUrl(path: string): string {
    this.#base ??= this.frameworkSettings.baseUrl ?? requestOrigin(this.ctx);
    return this.#base + (path.startsWith('/') ? path : `/${path}`);
  }

  #checkParsed(member: string): void {
    if (this.#data !== UNPARSED) return;
    throw new ImproperlyConfigured(
      `request.${member} was read before the body had been parsed. ` +
        'In a policy, call "await request.parse()" first.',
    );
  }
}
