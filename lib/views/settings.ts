// Checks what restFramework() was given, and fills in the defaults.

import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { isRecord } from '../core/objects.js';
import {
  ImproperlyConfigured,
  type ValidOptions,
  checkInteger,
  checkOptions,
  flag,
  listOf,
  mustBe,
  orNull,
  text,
  validateOptions,
} from '../core/option-validators.js';
import { type ProxyTrust, trustRanges } from '../http/client-address.js';
import { defaultExceptionHandler } from '../http/exception-handlers.js';
import { DEFAULT_LIMITS } from '../http/limits.js';
import { normalizeBaseUrl } from '../http/origin.js';
import type { RequestSettings } from '../http/request.js';
import type { User } from '../http/user.js';
import type { AuthenticationSettings } from '../policies/authentication/chain.js';
import { SimpleMetadata } from '../policies/metadata.js';
import { DefaultContentNegotiation } from '../policies/negotiation.js';
import { FormParser, JSONParser, MultiPartParser } from '../policies/parsers.js';
import { JSONRenderer } from '../policies/renderers.js';
import { AuthFailureLimiter } from '../policies/throttling/auth-failures.js';
import { DRAFTS, type ThrottleSettings } from '../policies/throttling/enforce.js';
import { type ThrottleRates, checkRates } from '../policies/throttling/limits.js';
import { MemoryThrottleStore } from '../policies/throttling/memory-store.js';
import { type ParsedRate, checkRate, parseRate } from '../policies/throttling/rate.js';
import { BaseThrottleStore } from '../policies/throttling/store.js';
import { type Envelope, mergeEnvelopes } from './envelope.js';
import { LIST_VALIDATORS, POLICY_VALIDATORS } from './option-validators.js';
import type { Settings } from './options.js';

const SETTING_VALIDATORS = {
  ...POLICY_VALIDATORS,
  ...LIST_VALIDATORS,
  strict: flag,
  throttleRates,
  throttleStore: mustBe<BaseThrottleStore>(
    'a store, such as new RedisThrottleStore(client)',
    (value) => value instanceof BaseThrottleStore,
  ),
  rateLimitHeaders: mustBe<ThrottleSettings['rateLimitHeaders']>(
    '"draft-10", "draft-12", a function, or false',
    (value) =>
      typeof value === 'string'
        ? Object.hasOwn(DRAFTS, value)
        : value === false || typeof value === 'function',
  ),
  authFailureRate: orNull(authFailureRate),
  numProxies,
  trustedProxies: (value: unknown, where: string) => trustRanges(listOf(text)(value, where)),
  baseUrl: orNull((value, where) => normalizeBaseUrl(where, value)),
  allowedHosts: orNull(listOf(hostName)),
  csrfTrustedOrigins: listOf((value, where) => new URL(normalizeBaseUrl(where, value)).origin),
  unauthenticatedUser,
  uploadDir: mustBe<string>(
    'the path of a folder that exists',
    (path) =>
      typeof path === 'string' && !!statSync(path, { throwIfNoEntry: false })?.isDirectory(),
  ),
};

export const SETTING_NAMES = Object.keys(SETTING_VALIDATORS);

/** The settings that were given, checked and with their policies built. */
type GivenSettings = Partial<ValidOptions<typeof SETTING_VALIDATORS>>;

/** Every setting, with a value. */
export interface ResolvedSettings
  extends
    Omit<ValidOptions<typeof POLICY_VALIDATORS>, 'limits' | 'envelope'>,
    RequestSettings,
    AuthenticationSettings,
    ThrottleSettings {
  readonly allowedHosts: readonly string[] | null;
  readonly envelope: Envelope | null;
  readonly given: GivenSettings;
}

export function readSettings(settings: Settings): GivenSettings {
  checkOptions('restFramework()', settings, SETTING_NAMES);
  const given = validateOptions(SETTING_VALIDATORS, settings, (name) => `The setting "${name}"`);
  if (given.numProxies && given.trustedProxies) {
    throw new ImproperlyConfigured('Set either numProxies or trustedProxies, not both.');
  }
  checkRates(given.throttles ?? [], null, given.throttleRates ?? {}, 'restFramework()');
  return given;
}

/** Lays the given settings over those of a `restFramework()` further out, or over the defaults. */
export function resolveSettings(own: GivenSettings, outer = defaults()): ResolvedSettings {
  const throttleStore = own.throttleStore ?? outer.throttleStore;
  const given = { ...outer.given, ...own };
  return {
    ...outer,
    ...own,
    given,
    throttleStore,
    throttleRates: { ...outer.throttleRates, ...own.throttleRates },
    limits: { ...outer.limits, ...own.limits },
    envelope: mergeEnvelopes(outer.envelope, own.envelope),
    proxyTrust: own.numProxies ?? own.trustedProxies ?? outer.proxyTrust,
    authFailures: given.authFailureRate
      ? new AuthFailureLimiter(given.authFailureRate, throttleStore)
      : null,
  };
}

function defaults(): ResolvedSettings {
  return {
    versioning: null,
    authenticators: [],
    permissions: [],
    throttles: [],
    parsers: [new JSONParser(), new FormParser(), new MultiPartParser()],
    renderers: [new JSONRenderer()],
    contentNegotiation: new DefaultContentNegotiation(),
    metadata: new SimpleMetadata(),
    exceptionHandler: defaultExceptionHandler,
    limits: DEFAULT_LIMITS,
    envelope: null,
    validationErrorStatus: 400,
    throttleRates: {},
    throttleStore: new MemoryThrottleStore(),
    rateLimitHeaders: 'draft-10',
    authFailures: null,
    proxyTrust: null,
    baseUrl: null,
    allowedHosts: null,
    csrfTrustedOrigins: [],
    unauthenticatedUser: () => null,
    strict: false,
    uploadDir: tmpdir(),
    given: {},
  };
}

function throttleRates(value: unknown, where: string): ThrottleRates {
  const rates = mustBe<ThrottleRates>('an object of rates by scope', isRecord)(value, where);
  for (const [scope, rate] of Object.entries(rates)) checkRate(rate, `The scope "${scope}"`);
  return { ...rates };
}

function authFailureRate(value: unknown, where: string): ParsedRate {
  const rate = parseRate(value, where);
  checkInteger(where, 'its count', rate.limit);
  return rate;
}

function numProxies(value: unknown): ProxyTrust {
  checkInteger('restFramework()', 'numProxies', value, 0);
  return (_address, hop) => hop < (value as number);
}

function hostName(value: unknown, where: string): string {
  const isName = (name: unknown): boolean => /^([\w.-]+|\[[\da-f:.]+\])$/i.test(text(name, where));
  return mustBe<string>('a list of host names, without ports', isName)(value, where).toLowerCase();
}

function unauthenticatedUser(value: unknown, where: string): () => User | null {
  if (typeof value === 'function') return value as () => User;
  const user = orNull(mustBe<User>('an object, or a function that makes one', isRecord))(
    value,
    where,
  );
  return () => user;
}
