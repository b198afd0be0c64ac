// The types of conditions, and of the paths that lead through a row's relations.

/** A row of a source whose type is not stated. */
export type AnyRow = Record<string, unknown>;

/** The names of a row's fields. */
export type FieldName<Row> = keyof Row & string;

export type Ordinal = 'gt' | 'gte' | 'lt' | 'lte';
/** The text lookups that every source implements. */
export type BasicTextLookup = 'iexact' | 'icontains' | 'istartswith';
export type TextLookup = BasicTextLookup | 'iendswith' | 'contains' | 'startswith' | 'endswith';
/** The part of a date or a time, in UTC, that is compared. */
export type DatePart = 'date' | 'year';
export type ValueLookup = 'exact' | 'ne' | Ordinal | 'in' | 'range';

/** How a field is compared with a value. In a `Where` it follows the name: `pages__gte`. */
export type Lookup =
  ValueLookup | 'isnull' | TextLookup | DatePart | `${DatePart}__${Exclude<ValueLookup, 'exact'>}`;

/** A value to compare with. Text is parsed as the field's type, so a path parameter will do. */
type Operand<Value> = Value | string;

/** What a `RelatedRow` tells the compiler, by name: the related `row`, and the relation's kind. */
export type RelationsOf<Row> = '~relations' extends keyof Row
  ? NonNullable<Row['~relations']>
  : Record<never, never>;

export type RelationName<Row> = keyof RelationsOf<Row> & string;

export type RowAt<Row, Name> = RelationsOf<Row>[Name & keyof RelationsOf<Row>] extends {
  row: infer Related;
}
  ? Related
  : never;

/** A name, and the type of what it stands for. */
type Entry = readonly [string, unknown];

type Columns<Row> = { [F in Exclude<FieldName<Row>, '~relations'>]: [F, Row[F]] }[Exclude<
  FieldName<Row>,
  '~relations'
>];

type Under<Prefix extends string, E> = E extends Entry ? [`${Prefix}__${E[0]}`, E[1]] : never;

/** Each path of up to three relations, with the row at its end. `__some` leads further. */
type Hops<Row, Depth = [1, 1, 1]> = Depth extends [1, ...infer Rest]
  ? {
      [N in RelationName<Row>]: [N, RowAt<Row, N>] | Under<N, Hops<RowAt<Row, N>, Rest>>;
    }[RelationName<Row>]
  : never;

type Leaves<Hop> = Hop extends Entry ? Under<Hop[0], Columns<Hop[1]>> : never;
type Keys<Hop> = Hop extends Entry ? [Hop[0], number | bigint] : never;
type Counts<Hop> = Hop extends Entry ? [`${Hop[0]}__count`, number] : never;
type Extremes<Leaf> = Leaf extends Entry ? [`${Leaf[0]}__${'min' | 'max'}`, Leaf[1]] : never;

/** Dates are held as text or as Dates. */
type Parts<Leaf> = Leaf extends Entry
  ? NonNullable<Leaf[1]> extends string | Date
    ? [`${Leaf[0]}__date`, Date] | [`${Leaf[0]}__year`, number]
    : never
  : never;

type Comparisons<E extends Entry> = {
  readonly [Each in E as Each[0] | `${Each[0]}__${'ne' | Ordinal}`]?: Operand<Each[1]>;
} & { readonly [Each in E as `${Each[0]}__${'in' | 'range'}`]?: readonly Operand<Each[1]>[] } & {
  readonly [Each in E as `${Each[0]}__isnull`]?: boolean;
};

type TextComparisons<E extends Entry> = {
  readonly [Each in E as `${Each[0]}__${TextLookup}`]?: string;
};

type Near<Row> = Leaves<Hops<Row, [1]>>;

type PathConditions<Row, Hop extends Entry = Extract<Hops<Row>, Entry>> = Comparisons<
  Extract<Leaves<Hop> | Keys<Hop> | Counts<Hop> | Extremes<Near<Row>> | Parts<Near<Row>>, Entry>
> &
  TextComparisons<Extract<Leaves<Hops<Row, [1, 1]>>, Entry>> & {
    readonly [Each in Hop as `${Each[0]}__${'some' | 'none'}`]?: Where<Each[1]>;
  };

/**
 * Conditions that must all hold, such as `{ ownerId: 7, pages__gte: 100, tags__name: 'poetry' }`.
 * Values are always parameters, so a client cannot inject an operator. Undefined is an error.
 */
export type Where<Row = AnyRow> = string extends keyof Row
  ? Readonly<Record<string, unknown>>
  : { readonly [F in FieldName<Row> as F | `${F}__${'ne' | Ordinal}`]?: Operand<Row[F]> } & {
      readonly [F in FieldName<Row> as `${F}__${'in' | 'range'}`]?: readonly Operand<Row[F]>[];
    } & { readonly [F in FieldName<Row> as `${F}__isnull`]?: boolean } & {
      readonly [F in FieldName<Row> as `${F}__${TextLookup}`]?: string;
    } & Comparisons<Extract<Parts<Columns<Row>>, Entry>> &
      ('~relations' extends keyof Row ? PathConditions<Row> : unknown) & {
        readonly $or?: readonly Where<Row>[];
        readonly $and?: readonly Where<Row>[];
        /** A condition in the source's own terms: Drizzle's `eq()` or `sql`, Sequelize's `where()` or `literal()`. */
        readonly $sql?: { getSQL(): unknown } | { comparator: string } | { val: unknown };
      };

type Sortable<Hop> = Extract<Leaves<Hop> | Extremes<Leaves<Hop>> | Counts<Hop>, Entry>[0];

/** What rows can be ordered by: a field, or a path such as `team__name` or `comments__count`. */
export type SortName<Row> =
  | FieldName<Row>
  | (string & ('~relations' extends keyof Row ? Sortable<Hops<Row, [1, 1]>> : never));
