// The contract of a codec. Its law: a value is refused on its field, or it is stored so that it
// reads back equal, finds its own row, and can be sent back unchanged.

/** `date` is `YYYY-MM-DD` text, `decimal` is digits as text, and `other` cannot be compared. */
export type FieldType =
  | 'string'
  | 'integer'
  | 'number'
  | 'bigint'
  | 'decimal'
  | 'boolean'
  | 'date'
  | 'datetime'
  | 'uuid'
  | 'other';

/** The metadata of one field of a source. */
export interface Field {
  readonly type: FieldType;
  /** Whether it can hold null, which `ne`, orderings and cursors must then allow for. */
  readonly nullable?: boolean;
  /** The only values that a `string` field accepts. */
  readonly choices?: readonly string[];
  /** The size of an `integer` or `bigint` field, if it is not 64. */
  readonly bits?: number;
  /** As in SQL: the total digits of a `decimal`, or the fractional digits of a time's seconds. */
  readonly precision?: number;
  /** How many digits of a `decimal` with a `precision` follow the point; 0 by default. */
  readonly scale?: number;
  /** @internal The codec of a column that is more specific than its type. */
  readonly $codec?: CodecName;
  /** @internal The maximum length of text, or the dimensions of a vector. */
  readonly $length?: number;
  /** @internal The fields that an interval is restricted to, such as `day to minute`. */
  readonly $units?: string;
  /** @internal The items of an array. */
  readonly $item?: Field;
  /** @internal Whether a source's `fields` option declares it, so that no database enforces it. */
  readonly $isDeclared?: boolean;
}

/** @internal */
export type CodecName =
  | FieldType
  | 'unsigned'
  | 'year'
  | 'binary'
  | 'float32'
  | 'sqliteDecimal'
  | 'dateObject'
  | 'datetimeObject'
  | 'time'
  | 'timetz'
  | 'interval'
  | 'char'
  | 'textUuid'
  | 'bit'
  | 'inet'
  | 'cidr'
  | 'macaddr'
  | 'macaddr8'
  | 'json'
  | 'bytes'
  | 'array'
  | 'pointTuple'
  | 'pointObject'
  | 'lineTuple'
  | 'lineObject'
  | 'vector'
  | 'halfvec'
  | 'sparsevec';

/** A value in a condition. That of a `datetime` is ISO text in UTC, down to the microsecond. */
export type Scalar = string | number | bigint | boolean;

/** @internal A JSON Schema. */
export type ValueSchema = Readonly<Record<string, unknown>>;

/** @internal All that the framework knows about one type of field. Null never reaches a codec. */
export interface Codec<Parsed extends Scalar = Scalar> {
  /** The JSON Schema of a value in a body. */
  schema(field: Field): ValueSchema;
  /** The JSON Schema of a value in a URL, if it is another. */
  readonly parameter?: ValueSchema;
  /** The error message for a value that is not of the type. */
  expected(field: Field): string;
  /** Parses the text of a filter, a cursor or a path. Absent if values cannot be compared. */
  parse?(text: string, field: Field): Parsed | undefined;
  /** Converts a body's value to a row's, or returns undefined. Absent if `schema` says it all. */
  accept?(sent: unknown, field: Field): unknown;
  /** For a value of the type: an error message if the field would not keep it unchanged. */
  check?(sent: unknown, field: Field): string | undefined;
  /** Converts a row's value for a response. Another program may have stored it, so it never throws. */
  show?(value: unknown, field: Field): unknown;
  /** The text that equal values share, if they can be spelt in several ways. */
  identity?(value: Parsed, field: Field): string;
}

/** @internal Completes the codec of a type that is the same text in a body, a row and a URL. */
export function textCodec(
  codec: Codec<string> & Required<Pick<Codec<string>, 'parse'>>,
): Codec<string> & Required<Pick<Codec<string>, 'parse'>> {
  return {
    accept: (sent, field) => (typeof sent === 'string' ? codec.parse(sent, field) : undefined),
    ...codec,
  };
}
