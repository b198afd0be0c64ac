// The validators of the options that a view class and the settings share.

import { isPlainObject, isRecord } from '../core/objects.js';
import {
  type Validator,
  callback,
  checkInteger,
  checkOptions,
  flag,
  listOf,
  mustBe,
  objectOf,
  orNull,
  text,
} from '../core/option-validators.js';
import type { ExceptionHandler } from '../http/exception-handlers.js';
import { DEFAULT_LIMITS, type Limits } from '../http/limits.js';
import type { BaseAuthentication } from '../policies/authentication/base.js';
import type { BaseMetadata } from '../policies/metadata.js';
import type { BaseContentNegotiation } from '../policies/negotiation.js';
import type { BaseParser } from '../policies/parsers.js';
import type { BasePermission } from '../policies/permissions/base.js';
import { type Policy, buildPolicy } from '../policies/policy.js';
import type { BaseRenderer } from '../policies/renderers.js';
import { type BaseThrottle, checkScope } from '../policies/throttling/throttles.js';
import type { BaseVersioning } from '../policies/versioning/base.js';
import { type Envelope, envelope } from './envelope.js';
import { METHODS, type Operation, type ViewSchema } from './operation.js';

function policy<T extends Policy<string>>(kind: T['policyKind']): Validator<T> {
  return (value, where) => buildPolicy<T>(value, kind, where);
}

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

function isDescribed(value: unknown): boolean {
  return isRecord(value) && !('~standard' in value);
}

function isStatus(value: unknown, least: number, most: number): boolean {
  return Number.isInteger(value) && (value as number) >= least && (value as number) <= most;
}

const WRAP = "Wrap a validation library's schema: serializer(schema)";
const fields = mustBe(`a serializer or a JSON Schema. ${WRAP}`, isDescribed);
const payload = orNull(
  mustBe(`a serializer or a JSON Schema, a list of one, or null. ${WRAP}`, (value) =>
    isDescribed(Array.isArray(value) && value.length === 1 ? value[0] : value),
  ),
);

const OPERATION: Record<keyof Operation, Validator<unknown>> = {
  input: payload,
  output: payload,
  query: fields,
  headers: fields,
  params: fields,
  paginated: flag,
  status: mustBe('a status from 200 to 399', (value) => isStatus(value, 200, 399)),
  errors: mustBe(
    'a list of statuses from 400 to 599',
    (value) => Array.isArray(value) && value.every((each) => isStatus(each, 400, 599)),
  ),
  anonymous: flag,
  summary: text,
  description: text,
  tags: mustBe(
    'a list of words',
    (value) => Array.isArray(value) && value.every((each) => typeof each === 'string'),
  ),
  operationId: text,
  deprecated: flag,
};

const operations = objectOf({
  ...OPERATION,
  ...Object.fromEntries(METHODS.map((method) => [method, objectOf(OPERATION)])),
});

function viewSchema(value: unknown, where: string): ViewSchema {
  operations(value, where);
  return value as ViewSchema;
}

export const POLICY_VALIDATORS = {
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
  envelope,
  validationErrorStatus: mustBe<number>(
    'a status from 400 to 499, other than 401',
    (value) => isStatus(value, 400, 499) && value !== 401,
  ),
};

/** Policies that can be set for all views, and that only generic views use. */
export const LIST_VALIDATORS = {
  pagination: orNull(policy<Policy<'pagination'>>('pagination')),
  filters: listOf(policy<Policy<'filter'>>('filter')),
};

export const VIEW_VALIDATORS = {
  ...POLICY_VALIDATORS,
  throttleScope: orNull(scope),
  viewName: text,
  description: text,
  schema: orNull(viewSchema),
  atomic: flag,
  // A request's options have null where no level gives one.
  envelope: envelope as Validator<Envelope | null>,
};

/**
 * Options that 0.1.0 did not have, so that a class may have a static member of its own by such a
 * name. Each test says whether a value can be meant as the option.
 */
export type LaterOptions = Readonly<Record<string, (value: unknown, View: object) => boolean>>;

export const isBoolean = (value: unknown): boolean => typeof value === 'boolean';

export const LATER_OPTIONS: LaterOptions = {
  atomic: isBoolean,
  envelope: (value) => value === null || isPlainObject(value),
  validationErrorStatus: (value) => typeof value === 'number',
};
