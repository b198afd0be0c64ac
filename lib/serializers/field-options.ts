// The options of a serializer that tie its fields to a source's rows, and the types that follow.

import type { Awaitable } from '../core/awaitable.js';
import type { RowValues } from '../data/source.js';
import type { FieldName, RelationName, RelationsOf, RowAt, SortName } from '../data/where.js';
import type { APIRequest } from '../http/request.js';
import type {
  AnySerializer,
  AsSent,
  ComputedField,
  ComputedValue,
  RepresentedBy,
  RuleContext,
  Serializer,
  SerializerContext,
  ValidatedBy,
} from './options.js';

/** How a serializer shows one relation, whose rows are `Related`. By default, as their ids. */
interface RelationOptions<Name, Related> {
  /** The source's relation, if this field has another name. */
  relation?: Name;
  /** The related rows' field to show, and to write by; their primary key by default. */
  field?: FieldName<Related>;
  /** A serializer or a hyperlink for each related row, or one value for them all. */
  as?:
    | AnySerializer
    | Exclude<ComputedField<Related>, (...parameters: never) => unknown>
    | 'count'
    | 'exists'
    | 'includesUser';
  /** What `?expand=` shows in place of keys or links. A function may name a later serializer. */
  expand?: AnySerializer | (() => AnySerializer);
  /** The order of a list; by primary key by default. */
  ordering?: readonly (SortName<Related> | `-${SortName<Related>}`)[];
  /** The most rows to show for each parent. */
  limit?: number;
  /** Whether a client may set it: by key or, with a serializer and no `field`, as nested objects. */
  writable?: boolean;
  /** Whether a key that no row has creates that row. */
  create?: boolean;
  /** Whether POST and PUT must have it. By default, only if its foreign key is NOT NULL. */
  required?: boolean;
}

type NameOf<Key, Given> = Given extends { relation: infer Name } ? Name : Key;

/** What `relations` may be, given what it is. */
export type RelationFields<Row, Given> = {
  readonly [Key in keyof Given]: NameOf<Key, Given[Key]> extends RelationName<Row>
    ? AnySerializer | RelationOptions<RelationName<Row>, RowAt<Row, NameOf<Key, Given[Key]>>>
    : { relation: RelationName<Row> };
};

type Declared<Row, Key, Given> = RelationsOf<Row>[NameOf<Key, Given> & keyof RelationsOf<Row>];

type KeyValue<Related, Given> = Given extends { field: infer Name extends keyof Related }
  ? Related[Name]
  : 'id' extends keyof Related
    ? Related['id']
    : string | number;

type OneOrMany<Relation, Null extends 'takesNull' | 'showsNull', Item> = Relation extends {
  many: true;
}
  ? Item[]
  : Relation extends Record<Null, false>
    ? Item
    : Item | null;

type ShownItem<Related, Given> = Given extends AnySerializer
  ? RepresentedBy<Given>
  : Given extends { as: infer As }
    ? As extends AnySerializer
      ? RepresentedBy<As>
      : AsSent<ComputedValue<As>>
    : AsSent<KeyValue<Related, Given>>;

type RelationOutput<Row, Relations> = {
  -readonly [Key in keyof Relations]: Relations[Key] extends { as: 'count' }
    ? number
    : Relations[Key] extends { as: 'exists' | 'includesUser' }
      ? boolean
      : OneOrMany<
          Declared<Row, Key, Relations[Key]>,
          'showsNull',
          | ShownItem<RowAt<Row, NameOf<Key, Relations[Key]>>, Relations[Key]>
          | (Relations[Key] extends { expand: unknown } ? object : never)
        >;
};

type TakenItem<Related, Given> = Given extends { field: unknown }
  ? KeyValue<Related, Given>
  : Given extends { as: infer As }
    ? ValidatedBy<As> & Partial<Pick<Related, 'id' & keyof Related>>
    : KeyValue<Related, Given>;

type Taken<Row, Relations, Key extends keyof Relations> = OneOrMany<
  Declared<Row, Key, Relations[Key]>,
  'takesNull',
  TakenItem<RowAt<Row, NameOf<Key, Relations[Key]>>, Relations[Key]>
>;

type KeysWith<Relations, Options> = {
  [Key in keyof Relations]: Relations[Key] extends Options ? Key : never;
}[keyof Relations];

/** `Input`, with the relations that are writable. */
export type RelationInput<Input, Row, Relations> = [keyof Relations] extends [never]
  ? Input
  : Omit<Input, keyof Relations> & {
      [Key in KeysWith<Relations, { writable: true }>]?: Taken<Row, Relations, Key>;
    } & { [Key in KeysWith<Relations, { required: true }>]: Taken<Row, Relations, Key> };

/** Refuses the keys that name no field. */
type Only<Keys extends PropertyKey, Name> = NoInfer<{ [Key in Exclude<Keys, Name>]: never }>;

// As methods, these let a function declare a row that has more than the serializer's fields.
interface Access<Row> {
  /** Whether this request may see the field of this row. */
  read?(request: APIRequest, row: Row): Awaitable<boolean | undefined>;
  /** Whether it may set the field: of this row, or of a new one. */
  write?(request: APIRequest, row: Row | undefined): Awaitable<boolean | undefined>;
}

/** The options of a serializer whose source has `Row`s, and that accepts `Input`. */
export interface FieldOptions<
  Row,
  Input,
  Relations,
  Renamed,
  Restricted extends string,
  ComputedName extends string,
  Name,
> {
  /** The compiler knows these names before it knows the types of their values. */
  computed?: { readonly [Key in ComputedName]: unknown };
  /** Fields that show the source's relations. They are read-only unless they say otherwise. */
  relations?: Relations;
  /** The name that clients use for a field: `{ createdAt: 'created_at' }`. */
  rename?: Renamed & Only<keyof Renamed, Name | ComputedName>;
  /** Fields that only some users may read or write. Only `true` admits them. */
  access?: { [Key in Restricted]: Access<Row> } & Only<Restricted, Name | ComputedName>;
  /** Returns the values that the server sets on a new row, once the whole body is valid. */
  onCreate?: (values: Input, context: RuleContext<never>) => Awaitable<RowValues<Row>>;
  /** The same for an update. */
  onUpdate?: (values: Partial<Input>, context: RuleContext<Row>) => Awaitable<RowValues<Row>>;
}

interface Features {
  row: unknown;
  relations: unknown;
  virtual: unknown;
  writeOnly: string;
  renamed: unknown;
  restricted: string;
}

type Flat<T> = { [Key in keyof T]: T[Key] } & {};

type OnWire<Output, Renamed, Restricted> = Flat<
  {
    [
      Name in keyof Output as Name extends Restricted ? never : WireName<Name, Renamed>
    ]: Output[Name];
  } & {
    [
      Name in keyof Output as Name extends Restricted ? WireName<Name, Renamed> : never
    ]?: Output[Name];
  }
>;

type WireName<Name, Renamed> = Name extends keyof Renamed ? Renamed[Name] & string : Name;

type FinalOutput<Output, F extends Features> = [
  keyof F['relations'] | keyof F['renamed'] | F['restricted'],
] extends [never]
  ? Output
  : OnWire<
      Omit<Output, keyof F['relations']> &
        Omit<RelationOutput<F['row'], F['relations']>, F['writeOnly']>,
      F['renamed'],
      F['restricted']
    >;

/** The serializer. It has `save` if its values can be more than columns. */
export type Extended<Input, Output, F extends Features> = [
  keyof F['relations'] | F['virtual'],
] extends [never]
  ? Serializer<Input, FinalOutput<Output, F>>
  : Serializer<Input, FinalOutput<Output, F>> & {
      /** Creates a row with its relations or, given an `instance`, updates that. Returns the row. */
      save(
        values: Partial<Input> & RowValues<F['row']>,
        context?: SerializerContext,
      ): Promise<F['row']>;
    };
