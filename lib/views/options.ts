// What a user may write in restFramework(), on a view class, or in asView().

import type { ExceptionHandler } from '../http/exception-handlers.js';
import type { Limits } from '../http/limits.js';
import type { User } from '../http/user.js';
import type { BaseAuthentication } from '../policies/authentication/base.js';
import type { BaseMetadata } from '../policies/metadata.js';
import type { BaseContentNegotiation } from '../policies/negotiation.js';
import type { BaseParser } from '../policies/parsers.js';
import type { BasePermission } from '../policies/permissions/base.js';
import type { Policy, PolicyList, PolicyOrClass } from '../policies/policy.js';
import type { BaseRenderer } from '../policies/renderers.js';
import type { RateLimitDraft, RateLimitHeaders } from '../policies/throttling/enforce.js';
import type { ThrottleRates } from '../policies/throttling/limits.js';
import type { BaseThrottleStore } from '../policies/throttling/store.js';
import type { BaseThrottle } from '../policies/throttling/throttles.js';
import type { BaseVersioning } from '../policies/versioning/base.js';
import type { Envelope } from './envelope.js';
import type { ViewSchema } from './operation.js';

/** What can be set for all views, and again on each. `[]` or null switches one off. */
export interface Policies {
  /** How a request names its version. By default there is none, and `request.version` is null. */
  versioning?: PolicyOrClass<BaseVersioning> | null;
  /** Asked in order. By default there are none. */
  authenticators?: PolicyList<BaseAuthentication> | null;
  /** All must admit the request. By default everybody is admitted. */
  permissions?: PolicyList<BasePermission> | null;
  /** All must admit the request. By default there are none. */
  throttles?: PolicyList<BaseThrottle> | null;
  /** JSON, form and multipart by default. With none, the stream is left to the handler. */
  parsers?: PolicyList<BaseParser> | null;
  /** JSON by default. With none, Accept is ignored and whatever needs rendering is JSON. */
  renderers?: PolicyList<BaseRenderer> | null;
  /** With none, the first renderer always answers. */
  contentNegotiation?: PolicyOrClass<BaseContentNegotiation> | null;
  /** Answers OPTIONS. With none, that is a 405. */
  metadata?: PolicyOrClass<BaseMetadata> | null;
  /** With none, every error is rethrown to Koa. */
  exceptionHandler?: ExceptionHandler | null;
  /** How much input a request may hold. Limits that are not named stay as they were. */
  limits?: Partial<Limits>;
  /** What JSON bodies are wrapped in. Parts that are not named stay as they were. */
  envelope?: Envelope | null;
  /** The status of a `ValidationError`, such as 422. It is 400 by default. */
  validationErrorStatus?: number;
}

/** A view's static fields, which `asView()` can override. */
export interface ViewOptions extends Policies {
  /** The scope that a `ScopedRateThrottle` counts this view's requests in. */
  throttleScope?: string | null;
  /** The view's display name. By default it is made from the name of the class. */
  viewName?: string;
  /** What the view is for, in plain text. */
  description?: string;
  /** Its input and output, where they do not follow from a serializer. Null leaves it out of OpenAPI. */
  schema?: ViewSchema | null;
  /** Whether each request that writes is one transaction. By default, on a transactional source. */
  atomic?: boolean;
}

/** What `restFramework()` takes. */
export interface Settings extends Policies {
  /** Refuses a view that leaves its permissions, its scope and the like unstated. Off by default. */
  strict?: boolean;
  /** How generic views cut their lists into pages. By default they do not. */
  pagination?: PolicyOrClass<Policy<'pagination'>> | null;
  /** The filters of generic views. By default those for fields, search and ordering. */
  filters?: PolicyList<Policy<'filter'>> | null;
  /** Rates by scope, such as `{ anon: '20/min', user: '1000/day' }`. */
  throttleRates?: ThrottleRates;
  /** Where requests are counted. By default in this process, apart from every other app. */
  throttleStore?: BaseThrottleStore;
  /**
   * The IETF draft that the `RateLimit` and `RateLimit-Policy` headers follow; `'draft-10'` by
   * default. A function replaces them, and false leaves them out.
   */
  rateLimitHeaders?: RateLimitDraft | RateLimitHeaders | false;
  /** How many wrong credentials an address may send, such as `10/15min`. No limit by default. */
  authFailureRate?: string | null;
  /** How many proxies in front of the app each add to X-Forwarded-For. None by default. */
  numProxies?: number;
  /** Instead of `numProxies`: the addresses or CIDR ranges of the proxies. */
  trustedProxies?: readonly string[];
  /** The start of every link, such as `https://api.example.com`. By default the request's own. */
  baseUrl?: string | null;
  /** Any other Host is a 400. `.example.com` covers that name and its subdomains. */
  allowedHosts?: readonly string[] | null;
  /** Other origins whose pages may use sessions, such as `https://app.example.com`. */
  csrfTrustedOrigins?: readonly string[];
  /** `request.user` for an anonymous request, or a function that makes it. Null by default. */
  unauthenticatedUser?: User | (() => User) | null;
  /** An existing folder for uploads to wait in. The system's temporary folder by default. */
  uploadDir?: string;
}
