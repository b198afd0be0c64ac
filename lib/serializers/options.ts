// The options of `serializer()`, and the types that are inferred from them.

import type { Awaitable } from '../core/awaitable.js';
import type { Declared } from '../core/objects.js';
import type { Prefetched } from '../data/prefetch.js';
import type { AnyRow, AnySource, Where } from '../data/source.js';
import type { APIRequest } from '../http/request.js';
import type { JSONSchema, OutputOf, StandardSchema } from './standard-schema.js';

/** The context of one call to a serializer. A generic view supplies it. */
export interface SerializerContext {
  /** Needed by hyperlinks, and by any rule that reads it. */
  readonly request?: APIRequest;
  /** The row that is being updated. */
  readonly instance?: object;
  /** Where `unique` looks, unless the serializer has a source of its own. */
  readonly source?: AnySource;
  /** Whether to coerce strings to other types. By default, if the data is the request's form or query. */
  readonly coerce?: boolean;
  /** @internal Sees each object's valid fields before any rule or lookup does, and may throw. */
  readonly $checkValues?: (list: readonly AnyRow[]) => Awaitable<void>;
  /** @internal The field that the view's detail route finds a row by. */
  readonly $lookupField?: string;
  /** @internal How the rows were reached from the view's own. */
  readonly $kinship?: 'child' | 'foreign';
  /** @internal The definition whose aggregates were selected with the rows. */
  readonly $selectedFor?: object | undefined;
  /** @internal Related rows that need not be loaded again. */
  readonly $prefetched?: Prefetched | undefined;
  /** @internal Sees the related rows that validation has looked up. */
  readonly $noteFound?: ((source: AnySource, rows: readonly AnyRow[]) => void) | undefined;
  /** @internal What the client has asked to see. */
  readonly $selection?: FieldSelection | undefined;
}

/** @internal The fields to show, and the relations to expand. It applies to one definition alone. */
export interface FieldSelection {
  readonly definition: object;
  /** Null for all of them. */
  fields: Set<string> | null;
  readonly expanded: Set<string>;
  /** The same for the objects in a field. */
  readonly inner: Map<string, FieldSelection>;
}

/** The context that rules and computed fields receive. Reading `request` throws if there is none. */
export interface RuleContext<Row = AnyRow> {
  readonly request: APIRequest;
  /** The row that is being updated; undefined on create, and for output. */
  readonly instance: Row | undefined;
  /** @internal */
  readonly $kinship?: SerializerContext['$kinship'];
  /** @internal The context that this one was made from. */
  readonly $outer?: SerializerContext;
}

/** Validates input, and turns rows into output. It holds no state, so one serves every request. */
export interface Serializer<Input = AnyRow, Output = AnyRow> {
  /** Its name in an OpenAPI document. */
  readonly name: string | null;
  /** Returns the writable fields with defaults filled in, or throws a ValidationError with every issue. */
  validate(data: unknown, context?: SerializerContext): Promise<Input>;
  /** The same for PATCH: no field is required, and no default is filled in. */
  validatePartial(data: unknown, context?: SerializerContext): Promise<Partial<Input>>;
  /** The same for a list. Errors are keyed by index, and each lookup is made once for all. */
  validateMany(data: unknown, context?: SerializerContext): Promise<Input[]>;
  /** Returns the readable fields of a row, and no others. */
  represent(row: object, context?: SerializerContext): Promise<Output>;
  /** The same for a list. Related rows are loaded once for all. */
  representMany(rows: readonly object[], context?: SerializerContext): Promise<Output[]>;
  /** Its request body, PATCH body or response, as a self-contained JSON Schema. */
  toJSONSchema(kind: 'request' | 'patch' | 'response'): JSONSchema;
}

/** A serializer, whatever its types. */
export type AnySerializer = Serializer<object, object>;

/** What a serializer's `validate` returns. */
export type ValidatedBy<S> = S extends Serializer<infer Input, unknown> ? Input : never;

/** What a serializer's `represent` returns. */
export type RepresentedBy<S> = S extends Serializer<unknown, infer Output> ? Output : never;

// As methods, these let a function declare a row that has more than the serializer's fields.
interface Compute<Row, Value> {
  get(row: Row, context: RuleContext<never>): Awaitable<Value>;
}
interface ComputeAll<Row, Value> {
  /** Returns one value for each row, so that a page can be served by one query. */
  getAll(rows: readonly Row[], context: RuleContext<never>): Awaitable<readonly Value[]>;
}

/** An output field that is computed from the row. `schema` describes it for OpenAPI. */
export type ComputedField<Row = AnyRow, Value = unknown> =
  | Compute<Row, Value>['get']
  | ((Compute<Row, Value> | ComputeAll<Row, Value>) & {
      readonly schema?: StandardSchema | JSONSchema;
    });

/** Tells the compiler which of the row's fields a computed field reads by name. */
export interface Reads<Name> {
  readonly '~reads'?: Name;
}

/** A field that another serializer handles: `[Line]` is a list of them. */
export type NestedField = AnySerializer | readonly AnySerializer[];

/** Where the id, or the ids, in a field must exist. */
export interface Relation {
  readonly source: AnySource;
  /** The field that the ids name; the primary key by default. */
  readonly references?: string;
  /** Which rows this request may refer to. Others are reported as missing. */
  scope?(request: APIRequest): Awaitable<Where>;
}

/** The options of a serializer that outputs `Row`, accepts `Input`, and has the fields of `Nested` too. */
export interface SerializerOptions<
  Row,
  ReadOnly extends string,
  WriteOnly,
  Computed,
  Nested,
  Input = Row,
> {
  /** Its name in an OpenAPI document. */
  name?: string;
  /** Fields that are included in output, and ignored on input. */
  readOnly?: readonly ReadOnly[];
  /** Fields that are accepted on input, and never included in output. */
  writeOnly?: readonly WriteOnly[];
  /** Additional output fields. */
  computed?: Computed;
  /** Additional fields, each with a serializer of its own. On input they are required, unless read-only. */
  nested?: Nested;
  /** A rule for each field, run if it has a valid value. It rejects by throwing a ValidationError. */
  rules?: {
    [Name in keyof Writable<Input, Nested, ReadOnly>]?: (
      value: Exclude<Writable<Input, Nested, ReadOnly>[Name], undefined>,
      context: RuleContext<Row>,
    ) => Awaitable<void>;
  };
  /** A rule across fields, run if all are valid. On an update it sees the row as it would be. */
  validate?: (
    data: Writable<Input, Nested, ReadOnly>,
    context: RuleContext<Row>,
  ) => Awaitable<void>;
  /** Fields, or groups of them, that must be unique among the rows of the source. */
  unique?: readonly (keyof Row | readonly (keyof Row)[])[];
  /** Where `unique` looks, by default in the view's source, and whose `relations` these are. */
  source?: AnySource;
  /** Fields that hold an id, or a list of ids, and where those must exist. */
  related?: { [Name in keyof Row]?: AnySource | Relation };
  /** How to handle unknown fields, at any depth. By default they are ignored. */
  unknownFields?: 'ignore' | 'refuse';
  /** The schema as JSON Schema, if its library cannot generate that itself. */
  jsonSchema?: JSONSchema;
  /** Whether to trim text, and refuse it if it is blank. By default, only under `strict`. */
  trim?: boolean;
  /** Fields that are trimmed, and may be blank. */
  allowBlank?: readonly (keyof Input & string)[];
  /** Fields that are neither trimmed nor refused if blank. */
  verbatim?: readonly (keyof Input & string)[];
}

/** The fields that a schema declares. A serializer drops any others, even if the schema is loose. */
export type RowOf<Schema> = Declared<OutputOf<Schema>>;

type Flat<T> = { [Key in keyof T]: T[Key] } & {};

/** A value as it is serialized: dates and big integers are strings. */
type Sent<T> = T extends Date | bigint
  ? string
  : T extends string | number | boolean
    ? T
    : T extends object
      ? { [Key in keyof T]: Sent<T[Key]> }
      : T;

/** For other modules. A user's declarations could not spell `Sent` out if it were exported itself. */
export type AsSent<T> = Sent<T>;

type NestedInput<Nested> = {
  -readonly [Name in keyof Nested]: Nested[Name] extends readonly (infer Item)[]
    ? ValidatedBy<Item>[]
    : ValidatedBy<Nested[Name]>;
};

type NestedOutput<Nested> = {
  -readonly [Name in keyof Nested]: Nested[Name] extends readonly (infer Item)[]
    ? RepresentedBy<Item>[]
    : RepresentedBy<Nested[Name]> | null;
};

export type ComputedValue<Field> = Field extends (...args: never) => infer Value
  ? Awaited<Value>
  : Field extends { getAll(...args: never): infer Values }
    ? Awaited<Values> extends readonly (infer Value)[]
      ? Value
      : never
    : Field extends { get(...args: never): infer Value }
      ? Awaited<Value>
      : never;

/** What validation returns. */
export type Writable<Row, Nested, ReadOnly extends string> = NoInfer<
  Flat<Omit<Omit<Row, keyof Nested> & NestedInput<Nested>, ReadOnly>>
>;

/** The output that a client receives. */
export type Readable<Row, Nested, WriteOnly extends string, Computed> = Flat<
  Omit<Omit<Sent<Row>, keyof Nested> & NestedOutput<Nested>, WriteOnly | keyof Computed> & {
    -readonly [Name in keyof Computed]: Sent<ComputedValue<Computed[Name]>>;
  }
>;
