// The five standard actions. The mixins, the concrete views and the viewsets all call these.

import { type Awaitable, andThen } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { claim } from '../core/pending-calls.js';
import { isError } from '../core/realms.js';
import { Violation } from '../data/constraint-violations.js';
import { type AnyRow, definedValues } from '../data/source.js';
import { NON_FIELD_ERRORS, ValidationError } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import { APIResponse } from '../http/response.js';
import { underlyingDefinition } from '../serializers/definition.js';
import { sendsForm, structured } from '../serializers/form-data.js';
import type { AnySerializer, SerializerContext } from '../serializers/options.js';
import { attributeViolation, needsValue } from '../serializers/saving/violations.js';
import { CONFIG } from '../views/as-view.js';
import { checkStepResult } from '../views/hook-tracking.js';
import { refuse } from '../views/strict.js';
import type { GenericAPIView } from './generic-view.js';
import { Prefetcher } from './prefetching.js';
import { foreignKeyFindings } from './strict.js';

/** Answers 201 with the new row, and its `url` as Location if it has one. */
export async function create<Row extends object>(view: GenericAPIView<Row>): Promise<APIResponse> {
  const { request } = view;
  const bulkLimit = view.$options.maxBulkCreate ?? 0;
  view.$checkGuarded();
  const serializer = writingSerializer(view);
  const context = await validationContext(view);

  const data = bulkLimit === 0 ? request.data : listOrData(request, serializer);
  if (bulkLimit === 0 || !Array.isArray(data)) {
    const values = await permitted(view, await claim(serializer.validate(data, context)));
    const row = await store('performCreate', serializer, () => view.performCreate(values));
    view.$scope.noteWritten([row]);
    const shown = await claim(view.represent(row));
    const { url = view.$options.sparseFields && (await unselectedUrl(view, serializer, row)) } =
      shown as { url?: unknown };
    // A field of this name may be the client's own text, so only one of our own links will do.
    const isLink = typeof url === 'string' && !('url' in values) && /^https?:\/\/[!-~]+$/.test(url);
    return new APIResponse(shown, { status: 201, headers: isLink ? { Location: url } : {} });
  }

  if (data.length === 0 || data.length > bulkLimit) {
    throw new ValidationError({
      [NON_FIELD_ERRORS]: message('bulk_size', { limit: bulkLimit }),
    });
  }
  const list: Partial<Row>[] = [];
  for (const each of await serializer.validateMany(data, context)) {
    list.push(await permitted(view, each));
  }
  const rows = await store('performCreateMany', serializer, () => view.performCreateMany(list));
  view.$scope.noteWritten(rows);
  return new APIResponse(await serializer.representMany(rows, view.getSerializerContext()), {
    status: 201,
  });
}

/** A form is a list if its names begin with indexes, as `0[title]` does. */
function listOrData(request: APIRequest, serializer: AnySerializer): unknown {
  const { data } = request;
  const definition = sendsForm(request) && underlyingDefinition(serializer);
  const nested = definition ? structured(data, definition, { request }) : data;
  return Array.isArray(nested) ? nested : data;
}

/** The row's `url`, if it has one that `?fields=` has left out. */
async function unselectedUrl<Row extends object>(
  view: GenericAPIView<Row>,
  serializer: AnySerializer,
  row: Row,
): Promise<unknown> {
  const { $selection, ...context } = view.getSerializerContext();
  const hasUrl = underlyingDefinition(serializer)?.computed.some(([name]) => name === 'url');
  if (!$selection || !hasUrl) return undefined;
  const only = { ...$selection, fields: new Set(['url']) };
  return ((await serializer.represent(row, { ...context, $selection: only })) as AnyRow).url;
}

function permitted<Row extends object>(
  view: GenericAPIView<Row>,
  validated: object,
): Awaitable<Partial<Row>> {
  return andThen(view.$scope.parentValues(), (parentValues) => {
    const values = { ...parentValues, ...definedValues(validated) } as Partial<Row>;
    const checking = andThen(view.$scope.checkValues([values]), () =>
      claim(view.checkCreatePermissions(view.request, values)),
    );
    return andThen(checking, (result) => (checkStepResult(result), values));
  });
}

export function retrieve<Row extends object>(view: GenericAPIView<Row>): Promise<object> {
  return view.$checkedObject().then((row) => showRow(view, row));
}

export async function update<Row extends object>(
  view: GenericAPIView<Row>,
  validate: 'validate' | 'validatePartial',
): Promise<object> {
  const { request } = view;
  const row = await view.$checkedObject();
  const serializer = writingSerializer(view);
  const mode = view.$options.partialPut ? 'validatePartial' : validate;
  const changes = await claim(serializer[mode](request.data, await validationContext(view, row)));
  await view.$scope.checkValues([definedValues(changes)], row);
  const updated = await store('performUpdate', serializer, () => view.performUpdate(row, changes));
  view.$scope.noteWritten([updated]);
  return showRow(view, updated);
}

export async function destroy<Row extends object>(view: GenericAPIView<Row>): Promise<void> {
  const row = await view.$checkedObject();
  try {
    checkNotRefusal(await view.performDestroy(row), 'performDestroy');
  } catch (error) {
    // A DELETE has no fields for a client to correct.
    if (error instanceof Violation && error.reason === 'required') {
      throw needsValue(error, 'performDestroy');
    }
    throw (await view.getSource().$translateDeleteError?.(error)) ?? error;
  }
}

function showRow<Row extends object>(view: GenericAPIView<Row>, row: Row): Awaitable<object> {
  const showing = claim(view.represent(row));
  const { $preconditions: preconditions, $prefetcher: prefetcher } = view;
  if (!preconditions) return showing;
  return andThen(showing, (shown) =>
    andThen(preconditions.note(row, shown, prefetcher?.wroteOnly(row)), () => shown),
  );
}

function writingSerializer<Row extends object>(view: GenericAPIView<Row>): AnySerializer {
  const serializer = view.getSerializer(view.request);
  const { $options: options } = view;
  const source = view.getSource();
  // The configured pair was checked at start-up.
  if (view[CONFIG].strict && (serializer !== options.serializer || source !== options.source)) {
    refuse(foreignKeyFindings(view.constructor.name, options, serializer, source));
  }
  return serializer;
}

/** The scope goes before any lookup, whose result would tell of the rows outside it. */
function validationContext<Row extends object>(
  view: GenericAPIView<Row>,
  row?: Row,
): Awaitable<SerializerContext> {
  view.$prefetcher ??= Prefetcher.forRow(view);
  return andThen(row ? {} : view.$scope.parentValues(), (parentValues) => ({
    ...view.getSerializerContext(row),
    $noteFound: view.$prefetcher?.noteFound,
    $checkValues: (list) =>
      view.$scope.checkValues(
        list.map((values) => ({ ...parentValues, ...values })),
        row,
      ),
  }));
}

async function store<T>(
  hook: string,
  serializer: AnySerializer,
  perform: () => Promise<T>,
): Promise<T> {
  try {
    const stored = await claim(perform());
    checkNotRefusal(stored, hook);
    if (stored) return stored;
  } catch (error) {
    throw attributeViolation(error, underlyingDefinition(serializer) ?? serializer, [], hook);
  }
  throw new ImproperlyConfigured(`${hook} gave nothing. Return what it stored.`);
}

/** A refusal that a hook returns would pass for a success. */
function checkNotRefusal(result: unknown, hook: string): void {
  if (isError(result)) throw result;
  if (!(result instanceof APIResponse) || result.status < 400) return;
  throw new ImproperlyConfigured(`${hook} returned a refusal. To refuse, throw an APIException.`);
}
