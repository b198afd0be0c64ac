// What an action takes and answers with. One declaration is both enforced and described.

import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured, mustBe } from '../core/option-validators.js';
import { claim } from '../core/pending-calls.js';
import { pick } from '../data/source.js';
import { hasExplicitStatus } from '../http/compat/koa.js';
import { NotFound } from '../http/exceptions.js';
import { type APIRequest, isSafeMethod } from '../http/request.js';
import { APIResponse } from '../http/response.js';
import { toResponse } from '../http/send.js';
import type { BaseVersioning } from '../policies/versioning/base.js';
import { underlyingDefinition, wireName } from '../serializers/definition.js';
import type { AnySerializer, SerializerContext, ValidatedBy } from '../serializers/options.js';
import type { Operation } from '../views/operation.js';
import { GENERIC_VALIDATORS } from './generic-options.js';
import { describedAs } from './implied-operation.js';
import { isItemOf } from './query-values.js';

/** The options of an action that say what it takes and answers with. */
export interface Contract {
  /** Validates the body for the handler: `[Book]` takes a list, and null says that there is none. */
  input?: AnySerializer | readonly AnySerializer[] | null;
  /** Validates the query string for the handler. */
  query?: AnySerializer | null;
  /** Represents what the handler returns: `[Book]` is for a list, and null sends no body. */
  output?: AnySerializer | readonly AnySerializer[] | null;
  /** The status of a success. By default 200, or 204 if there is no body. */
  status?: number;
}

/**
 * The second argument of an action's handler, from the types of its `input` and its `query`.
 *
 * @example
 * restock(request: APIRequest, { input }: Validated<typeof Restock>) {}
 */
export type Validated<Input, Query = null> = {
  input: Input extends readonly (infer Item)[]
    ? ValidatedBy<Item>[]
    : Input extends AnySerializer
      ? ValidatedBy<Input>
      : undefined;
  query: Query extends AnySerializer ? ValidatedBy<Query> : undefined;
};

export const CONTRACT_OPTIONS = ['input', 'query', 'output', 'status'];

/** The handlers that a class's `static actions` call for, each of which takes what is validated. */
export type HandlersFor<Declared> = {
  [
    Name in keyof Declared as Declared[Name] extends { input: object } | { query: object }
      ? Name
      : never
  ]: (
    request: APIRequest,
    validated: Validated<OptionOf<Declared[Name], 'input'>, OptionOf<Declared[Name], 'query'>>,
  ) => unknown;
};

/** One that a subclass leaves out may be inherited, so any type is allowed for it. */
type OptionOf<Options, Name> = Options[Name & keyof Options];

export interface ContractedAction {
  readonly name: string;
  readonly contract: Contract;
}

/** What differs between a viewset with a source and one without. */
export interface ContractHost {
  readonly request: APIRequest;
  /** The context for the action's `input` or `output`. */
  $contextFor(option: 'input' | 'output'): Promise<SerializerContext>;
  /** The object of a detail action as it now is, if the view can find one that `output` can show. */
  $currentObject(output: AnySerializer): unknown;
  /** The names of the query parameters that the view's filters, paginator and options read. */
  readonly $ownParameters?: readonly string[];
}

const successStatus = mustBe(
  'a status from 200 to 299',
  (status) => Number.isInteger(status) && Math.trunc((status as number) / 100) === 2,
);

export function checkContract(contract: Contract, methods: readonly string[], where: string): void {
  const { input, query, output, status } = contract;
  for (const [option, value] of Object.entries({ input, query, output })) {
    if (value === undefined || value === null) continue;
    const isList = option !== 'query' && Array.isArray(value) && value.length === 1;
    GENERIC_VALIDATORS.serializer(isList ? value[0] : value, `${where}.${option}`);
  }
  if (status !== undefined) successStatus(status, `${where}.status`);
  const safe = methods.find((method) => isSafeMethod(method.toUpperCase()));
  if (input && safe) {
    throw new ImproperlyConfigured(
      `${where} has an "input", and "${safe}" has no body. Write "query", or give "input" to an ` +
        `action with methods: ['post']. Two actions can share a "path".`,
    );
  }
}

/** What a contract says of one of its action's methods. */
export function contractOperation({ name, contract }: ContractedAction, method: string): Operation {
  const { input, query, ...answer } = contract;
  const operation: Operation = { ...answer, ...(query && { query }) };
  if (input === undefined || isSafeMethod(method)) return operation;
  // Whatever describes PATCH asks for the partial shape, which only `partialUpdate` accepts.
  if (!input || method !== 'PATCH' || isPartial(name, input)) return { ...operation, input };
  const whole = describedAs(serializerIn(input), 'request');
  return { ...operation, input: Array.isArray(input) ? [whole] : whole };
}

/** Calls an action's handler between its validation and its representation. */
export async function callWithContract(
  view: ContractHost,
  action: ContractedAction,
  handle: (validated: object) => unknown,
): Promise<APIResponse> {
  const validated = await validate(view, action);
  return respond(view, action, await claim(handle(validated)));
}

async function validate(view: ContractHost, { name, contract }: ContractedAction): Promise<object> {
  const { request } = view;
  const query = await (contract.query ? validateQuery(view, contract.query) : undefined);
  const { input } = contract;
  if (!input) return { input: undefined, query };

  const one = isPartial(name, input) ? 'validatePartial' : 'validate';
  const mode = Array.isArray(input) ? 'validateMany' : one;
  const context = await view.$contextFor('input');
  return { input: await serializerIn(input)[mode](request.data, context), query };
}

/** A serializer that refuses unknown fields must not refuse the view's own `next` link. */
function validateQuery(view: ContractHost, query: AnySerializer): Promise<object> {
  const { request } = view;
  const context = { request, coerce: true };
  const definition = underlyingDefinition(query);
  if (!definition?.rejectsUnknown) return query.validate(request.queryParams, context);

  const { versionLocation, versionParam } = (request.versioningScheme ??
    {}) as Partial<BaseVersioning>;
  const own = [
    'format',
    versionLocation === 'query' && versionParam,
    ...(view.$ownParameters ?? []),
  ];
  const declared = definition.fields.map(({ name }) => wireName(definition, name));
  const isAmong = (params: readonly unknown[], name: string): boolean =>
    params.some((param) => param === name || (typeof param === 'string' && isItemOf(param, name)));
  const names = Object.keys(request.queryParams).filter(
    (name) => isAmong(declared, name) || !isAmong(own, name),
  );
  return query.validate(pick(request.queryParams, names), context);
}

async function respond(
  view: ContractHost,
  action: ContractedAction,
  result: unknown,
): Promise<APIResponse> {
  const { ctx } = view.request;
  const given = toResponse(ctx, result);
  if (given.status >= 300) return given;

  const { output, status } = action.contract;
  const isChosen = given.data !== result || hasExplicitStatus(ctx);
  // The built-in `create` answers with an APIResponse, whose status is no choice of the app's.
  const isDefault = !isChosen || (action.name === 'create' && given.status === 201);
  let { data } = given;
  if (output === null) data = undefined;
  else if (output && (data !== undefined || !isChosen)) data = await represent(view, action, data);

  // A handler may return one response to many requests, so it is never changed.
  const usual = isChosen ? given.status : undefined;
  return new APIResponse(data, {
    status: isDefault ? (status ?? usual) : usual,
    headers: given.headers,
  });
}

async function represent(
  view: ContractHost,
  { name, contract }: ContractedAction,
  returned: unknown,
): Promise<unknown> {
  const serializer = serializerIn(contract.output!);
  const isList = Array.isArray(contract.output);
  // A handler that reads returns nothing because it has found nothing.
  const onlyWrote = returned === undefined && !isList && !isSafeMethod(view.request.method);
  const data = onlyWrote ? await view.$currentObject(serializer) : returned;
  if (!isList && (data === undefined || data === null)) {
    throw new NotFound(message('row_not_found'));
  }
  const context = await view.$contextFor('output');
  if (isList && Array.isArray(data)) return serializer.representMany(data as object[], context);
  if (!isList && isRecord(data)) return serializer.represent(data, context);
  throw new ImproperlyConfigured(
    `${view.constructor.name}.${name} must return ${isList ? 'a list' : 'one object'} for its ` +
      '"output". Remove that option if the action represents its own answer.',
  );
}

function isPartial(action: string, input: Contract['input']): boolean {
  return action === 'partialUpdate' && !Array.isArray(input);
}

export function serializerIn(given: AnySerializer | readonly AnySerializer[]): AnySerializer {
  return (Array.isArray(given) ? given[0] : given) as AnySerializer;
}
