// Each reader checks one option as the user wrote it, and gives it in the form that a view uses.

import { ImproperlyConfigured, checkInteger, checkOptions } from '../http/configuration.js';
import type { ExceptionHandler } from '../http/exception-handlers.js';
import { DEFAULT_LIMITS, type Limits } from '../http/limits.js';
import type { BaseAuthentication } from '../policies/authentication/base.js';
import type { BaseMetadata } from '../policies/metadata.js';
import type { BaseContentNegotiation } from '../policies/negotiation.js';
import type { BaseParser } from '../policies/parsers/base.js';
import type { BasePermission } from '../policies/permissions/base.js';
import { type Policy, buildPolicy } from '../policies/policy.js';
import type { BaseRenderer } from '../policies/renderers.js';
import { type BaseThrottle, checkScope } from '../policies/throttling/throttles.js';
import type { BaseVersioning } from '../policies/versioning/base.js';
import { readSchema } from './read-schema.js';

/** `where` names the option for an error: `OrderView.permissions`. */
export type Reader<T> = (value: unknown, where: string) => T;
export type Readers = Readonly<Record<string, Reader<unknown>>>;
export type Read<R extends Readers> = { -readonly [Name in keyof R]: ReturnType<R[Name]> };

/** Reads the options that `source` has. One that is undefined is left out. */
export function readOptions<R extends Readers>(
  readers: R,
  source: object,
  where: (name: string) => string,
): Partial<Read<R>> {
  const read: Record<string, unknown> = {};
  for (const [name, reader] of Object.entries(readers)) {
    const value: unknown = Reflect.get(source, name);
    if (value !== undefined) read[name] = reader(value, where(name));
  }
  return read as Partial<Read<R>>;
}

/** A reader that takes a value as it is, if it passes the test. */
export function mustBe<T>(what: string, test: (value: unknown) => boolean): Reader<T> {
  return (value, where) => {
    if (!test(value)) throw new ImproperlyConfigured(`${where} must be ${what}.`);
    return value as T;
  };
}

export function orNull<T>(reader: Reader<T>): Reader<T | null> {
  return (value, where) => (value === null ? null : reader(value, where));
}

export function listOf<T>(reader: Reader<T>): Reader<readonly T[]> {
  const list = mustBe<unknown[]>('a list, even if it has one member', Array.isArray);
  return (value, where) => Array.from(list(value ?? [], where), (item) => reader(item, where));
}

export function policy<T extends Policy<string>>(kind: T['policyKind']): Reader<T> {
  return (value, where) => buildPolicy<T>(value, kind, where);
}

export function callback<T>(): Reader<T> {
  return mustBe<T>('a function', (value) => typeof value === 'function');
}

export const text = mustBe<string>('text', (value) => typeof value === 'string');

function limits(value: unknown, where: string): Partial<Limits> {
  checkOptions(where, value, Object.keys(DEFAULT_LIMITS));
  const given = Object.entries(value as object).filter(([, limit]) => limit !== undefined);
  for (const [name, limit] of given) checkInteger(where, name, limit, name === 'files' ? 0 : 1);
  return Object.fromEntries(given);
}

function scope(value: unknown, where: string): string {
  checkScope(value, where);
  return value;
}

export const POLICY_READERS = {
  versioning: orNull(policy<BaseVersioning>('versioning')),
  authenticators: listOf(policy<BaseAuthentication>('authentication')),
  permissions: listOf(policy<BasePermission>('permission')),
  throttles: listOf(policy<BaseThrottle>('throttle')),
  parsers: listOf(policy<BaseParser>('parser')),
  renderers: listOf(policy<BaseRenderer>('renderer')),
  contentNegotiation: orNull(policy<BaseContentNegotiation>('negotiation')),
  metadata: orNull(policy<BaseMetadata>('metadata')),
  exceptionHandler: orNull(callback<ExceptionHandler>()),
  limits,
};

/** Policies that can be set for all views, and that only generic views use. */
export const LIST_READERS = {
  pagination: orNull(policy<Policy<'pagination'>>('pagination')),
  filters: listOf(policy<Policy<'filter'>>('filter')),
};

export const VIEW_READERS = {
  ...POLICY_READERS,
  throttleScope: orNull(scope),
  viewName: text,
  description: text,
  schema: orNull(readSchema),
};
