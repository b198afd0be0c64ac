// A row's ETag, and the conditional requests of RFC 9110 on it.
//
// A tag is `"<version>.<body>"`. The version is a hash of the row as GET shows it, so it tells nothing
// of hidden columns, and If-Match compares that alone. If-None-Match compares the body's hash too.

import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type Awaitable, andThen } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { type AnyRow, type AnySource, type DataSource, withKeys } from '../data/source.js';
import { APIException } from '../http/exceptions.js';
import { type APIRequest, isSafeMethod } from '../http/request.js';
import { type BaseRenderer, toJSON } from '../policies/renderers.js';
import type { AnySerializer } from '../serializers/options.js';
import { CONFIG } from '../views/as-view.js';
import { overrides } from '../views/declaration.js';
import { type SimulableView, simulateView } from '../views/simulated-view.js';
import { attempt } from '../views/strict.js';
import { type GenericOptions, requiresIfMatch } from './generic-options.js';

/** What preconditions need of `GenericAPIView`, which imports this module. */
interface ConditionalView extends SimulableView {
  readonly action: string | null;
  readonly $options: GenericOptions;
  getSerializer(request: APIRequest): AnySerializer;
  getSource(): AnySource;
  getRowVersion?(row: object): unknown;
  represent(row: object): Promise<object>;
}

const SHOWING_HOOKS = ['getSerializer', 'getSerializerContext', 'represent'];

export class Preconditions {
  /** The version of the row that the response shows, once there is one. */
  version: string | null = null;
  readonly #view: ConditionalView;
  #checking: Promise<void> | undefined;
  #row: object | undefined;
  #isFinal = false;

  constructor(view: ConditionalView) {
    this.#view = view;
  }

  /** Whether the request has a condition for a write to meet, or must have one. */
  get applies(): boolean {
    const { request, $options: options } = this.#view;
    if (isSafeMethod(request.method)) return false;
    return 'if-match' in request.headers || requiresIfMatch(options, request.method);
  }

  /** Throws unless the request's conditions hold for the row that it is about. It decides once. */
  check(row: object): Awaitable<void> {
    this.#row ??= row;
    const { request } = this.#view;
    const ifMatch = request.ctx.req.headers['if-match'];
    const ifNoneMatch = isSafeMethod(request.method) ? '' : request.get('If-None-Match');
    if (ifMatch === undefined && !ifNoneMatch && !this.applies) return;
    return (this.#checking ??= this.#check(row, ifMatch, ifNoneMatch));
  }

  async #check(row: object, ifMatch: string | undefined, ifNoneMatch: string): Promise<void> {
    const { request, $options: options } = this.#view;
    if (ifMatch === undefined && requiresIfMatch(options, request.method)) {
      throw new APIException(message('precondition_required'), {
        status: 428,
        code: 'precondition_required',
      });
    }
    if ((ifMatch ?? '*') === '*' && !ifNoneMatch) return;

    const version = await this.#versionOf(row);
    const isCurrent = (tag: string): boolean =>
      tag === '*' || /"([^".]*)/.exec(tag)?.[1] === version;
    const strong = tagsIn(ifMatch ?? '*').filter((tag) => !tag.startsWith('W/'));
    if (strong.some(isCurrent) && !tagsIn(ifNoneMatch).some(isCurrent)) return;
    throw new APIException(message('precondition_failed'), {
      status: 412,
      code: 'precondition_failed',
    });
  }

  /** Notes the row that the response is about, as the view has just shown it. */
  note(row: object, shown: object, isFinal = false): Awaitable<void> {
    this.#isFinal = isFinal;
    this.#row = { ...this.#row, ...row };
    return andThen(this.#versionOf(row, shown), (version) => void (this.version = version));
  }

  /** Settles the version for the response, whichever handler ran and whatever it wrote. */
  findVersion(): Awaitable<void> {
    if (!this.#row || !(this.#isTagged || this.#isPage)) return;
    const isCurrent = this.#isFinal || isSafeMethod(this.#view.request.method);
    if (!isCurrent || this.version === null) {
      return this.#findVersion(this.#row as AnyRow, isCurrent);
    }
  }

  async #findVersion(row: AnyRow, isCurrent: boolean): Promise<void> {
    const view = this.#view;
    if (!isCurrent) {
      // A hook or a trigger may have changed the row since the update returned it.
      const source = view.getSource() as DataSource;
      const [stored] = await source.find({ where: withKeys(source, [row]) });
      if (!stored) return void (this.version = null);
      const current = { ...row, ...stored };
      if (!isDeepStrictEqual(row, current)) this.version = null;
      row = current;
    }
    this.version ??= await this.#versionOf(row);
  }

  /** Null on a view that has neither `getRowVersion` nor a serializer. No tag then matches. */
  #versionOf(row: object, shown?: object): Awaitable<string | null> {
    const view = this.#view;
    if (view.getRowVersion) {
      return andThen(view.getRowVersion(row), (version) => {
        if (version !== undefined) return hash(toJSON([version]));
        throw new ImproperlyConfigured(
          `${view.constructor.name}.getRowVersion returned undefined. Return a value that each write changes.`,
        );
      });
    }

    const { request } = view;
    const isPlainRead = isSafeMethod(request.method) && request.querystring === '';
    const reader =
      isPlainRead || (shown && isConfiguredAsGet(view))
        ? view
        : (simulateView(view, { method: 'GET' }) as ConditionalView);
    if (!attempt(() => reader.getSerializer(reader.request))) return null;
    return andThen(shown && showsAlike(view, reader) ? shown : reader.represent(row), (data) => {
      const json = toJSON(data);
      // Each instance of the app may be reached under a host of its own.
      const base = json.includes('://') && attempt(() => request.absoluteUrl('/'));
      return hash(base ? json.replaceAll(base, '/') : json);
    });
  }

  /** Whether the response is the row itself, and not that of an extra action. */
  get #isTagged(): boolean {
    const { action, request } = this.#view;
    const isStandard = [null, 'retrieve', 'update', 'partialUpdate'].includes(action);
    return isStandard && ['GET', 'HEAD', 'PUT', 'PATCH'].includes(request.method);
  }

  /** The browsable API's page is never cached, and puts the version in its forms. */
  get #isPage(): boolean {
    return (this.#view.request.acceptedRenderer as BaseRenderer).finishHeaders !== undefined;
  }

  /** Tags the rendered response, and makes it a 304 if the client has that already. */
  tagResponse(): void {
    const { ctx, method, get } = this.#view.request;
    const body: unknown = ctx.body;
    const isBuffered = typeof body === 'string' || Buffer.isBuffer(body);
    if (!this.version || ctx.status !== 200 || !isBuffered) return;
    if (!this.#isTagged || this.#isPage || ctx.res.hasHeader('ETag')) return;

    const etag = `"${this.version}.${hash(body)}"`;
    ctx.set('ETag', etag);
    // Not `ctx.fresh`, which is false under the Cache-Control that fetch() adds to such a request.
    const isHeld = (tag: string): boolean => tag === '*' || tag.endsWith(etag);
    if (isSafeMethod(method) && tagsIn(get('If-None-Match')).some(isHeld)) ctx.status = 304;
  }
}

/** Whether it shows a row as GET does, as far as that is known without the cost of a simulation. */
function isConfiguredAsGet({
  request,
  $options: options,
  [CONFIG]: config,
}: ConditionalView): boolean {
  const { declaration, endpoint, settings } = config;
  if (request.querystring !== '' || SHOWING_HOOKS.some((hook) => overrides(declaration, hook))) {
    return false;
  }
  return (
    (endpoint.viewFor('GET', settings) as ConditionalView).$options.serializer ===
    options.serializer
  );
}

function showsAlike(view: ConditionalView, reader: ConditionalView): boolean {
  if (view === reader) return true;
  const { declaration } = view[CONFIG];
  return (
    view.request.querystring === '' &&
    !['represent', 'getSerializerContext'].some((hook) => overrides(declaration, hook)) &&
    view.getSerializer(view.request) === reader.getSerializer(reader.request)
  );
}

function tagsIn(header: string): string[] {
  return header.trim() === '*' ? ['*'] : (header.match(/(?:W\/)?"[^"]*"/g) ?? []);
}

function hash(data: string | Buffer): string {
  return createHash('sha256').update(data).digest('base64url').slice(0, 16);
}
