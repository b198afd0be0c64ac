import { andThen } from '../core/awaitable.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import type { AnyRow } from '../data/source.js';
import { type LooseOptions, define } from './define.js';
import { type Definition, builtInMethods, definitions } from './definition.js';
import type { Extended, FieldOptions, RelationFields, RelationInput } from './field-options.js';
import { describeSerializer, inline } from './json-schema.js';
import type {
  ComputedField,
  NestedField,
  Readable,
  RowOf,
  Serializer,
  SerializerContext,
  SerializerOptions,
  Writable,
} from './options.js';
import { representRows } from './represent.js';
import { hasMoreThanColumns, saveOne } from './saving/save.js';
import type { StandardSchema } from './standard-schema.js';
import { validateBody } from './validation.js';

/** No additional fields. */
type None = Record<never, never>;

/**
 * Creates a serializer from any Standard Schema of an object.
 *
 * @example
 * const Book = serializer(z.object({ id: z.int(), title: z.string().min(1) }), {
 *   name: 'Book',
 *   readOnly: ['id'],
 * });
 * const { title } = await Book.validate(request.data, { request });
 */
export function serializer<
  Schema extends StandardSchema<object>,
  Nested extends Readonly<Record<string, NestedField>> = None,
  ReadOnly extends (keyof RowOf<Schema> | keyof Nested) & string = never,
  WriteOnly extends (keyof RowOf<Schema> | keyof Nested | keyof Relations) & string = never,
  Computed = None,
  Stored = AnyRow,
  const Relations extends RelationFields<Stored, Relations> = None,
  Virtual extends keyof RowOf<Schema> & string = never,
  const Renamed extends Readonly<Record<string, string>> = None,
  Restricted extends string = never,
  ComputedName extends string = never,
>(
  schema: Schema,
  options: SerializerOptions<
    NoInfer<RowOf<Schema>>,
    ReadOnly,
    WriteOnly,
    Computed & Readonly<Record<string, ComputedField<RowOf<Schema>>>>,
    Nested,
    NoInfer<RelationInput<RowOf<Schema>, Stored, Relations>>
  > &
    FieldOptions<
      NoInfer<Stored>,
      Writable<RelationInput<RowOf<Schema>, Stored, Relations>, Nested, ReadOnly>,
      Relations,
      Renamed,
      Restricted,
      ComputedName,
      keyof RowOf<Schema> | keyof Nested | keyof Relations
    > & {
      source?: { find(query?: never): Promise<Stored[]> };
      /** Fields that are validated, and neither stored nor shown, such as a password. */
      virtual?: readonly Virtual[];
    } = {},
): Extended<
  Writable<RelationInput<RowOf<Schema>, Stored, Relations>, Nested, ReadOnly>,
  Readable<RowOf<Schema>, Nested, WriteOnly | Virtual, Computed>,
  {
    row: Stored;
    relations: Relations;
    virtual: Virtual;
    writeOnly: WriteOnly;
    renamed: Renamed;
    restricted: Restricted;
  }
> {
  return serializerOf(define(schema, options as LooseOptions)) as never;
}

export function serializerOf(definition: Definition): Serializer {
  const first = async (
    data: unknown,
    context: SerializerContext,
    mode: 'one' | 'partial',
  ): Promise<AnyRow> => (await validateBody(definition, data, context, mode))[0]!;
  const instance: Serializer & { save?: unknown } = {
    name: definition.name,
    validate: (data, context = {}) => tracked('validate', context, first(data, context, 'one')),
    validatePartial: (data, context = {}) =>
      tracked('validatePartial', context, first(data, context, 'partial')),
    validateMany: (data, context = {}) =>
      tracked('validateMany', context, validateBody(definition, data, context, 'many')),
    represent: (row, context = {}) =>
      tracked('represent', context, representOne(definition, row, context)),
    representMany: (rows, context = {}) =>
      tracked('representMany', context, representAll(definition, rows, context)),
    toJSONSchema: (kind) => describeSerializer(definition, kind, inline()),
  };
  if (hasMoreThanColumns(definition)) {
    instance.save = (values: AnyRow, context: SerializerContext = {}) => {
      checkRow(values, 'save');
      return tracked('save', context, saveOne(definition, values, context));
    };
  }
  for (const member of Object.values(instance)) {
    if (typeof member === 'function') builtInMethods.add(member as object);
  }
  definitions.set(instance, definition).set(Reflect.get(instance, 'toJSONSchema'), definition);
  return instance;
}

async function representOne(
  definition: Definition,
  row: object,
  context: SerializerContext,
): Promise<AnyRow> {
  checkRow(row, 'represent');
  return andThen(representRows(definition, [row as AnyRow], context), ([shown]) => shown!);
}

async function representAll(
  definition: Definition,
  rows: readonly object[],
  context: SerializerContext,
): Promise<AnyRow[]> {
  return representRows(definition, rows as AnyRow[], context);
}

// A promise has no fields, so a forgotten `await` would render as an empty object, with status 200.

/** Throws unless `row` is one row, rather than a promise, a list or nothing. */
export function checkRow(row: unknown, method: string): void {
  if (isRecord(row) && typeof row.then !== 'function') return;
  const given = isRecord(row)
    ? 'a promise. Add an await'
    : Array.isArray(row)
      ? 'a list'
      : String(row);
  throw new ImproperlyConfigured(`${method} takes one row, and was given ${given}.`);
}

/** Has the request notice a forgotten `await`. Without one, the promise at least fails to render. */
function tracked<T>(
  method: string,
  { request }: SerializerContext,
  promise: Promise<T>,
): Promise<T> {
  const kind = method.startsWith('validate') ? 'check' : method === 'save' ? 'write' : 'read';
  return (
    request?.pendingCalls.track(method, kind, promise) ??
    Object.assign(promise, { toJSON: notAwaited })
  );
}

function notAwaited(): never {
  throw new ImproperlyConfigured('A response holds a promise from a serializer. Add an await.');
}
