// SQL as a list of chunks, which an ORM's adapter renders. A value is never part of the text.

/** Text, or what the adapter must quote, bind or spell itself. */
export type Chunk =
  | string
  | { readonly identifier: string }
  /** A value for the driver, which is encoded already. */
  | { readonly parameter: unknown }
  /** The name of a value in a `StatementKey`. */
  | { readonly placeholder: string }
  /** An object of the ORM's own: a column, a table, or the app's SQL. */
  | { readonly native: unknown };

export class Sql {
  constructor(readonly parts: readonly (Chunk | Sql)[]) {}

  /** Its chunks, in order. */
  flatten(into: Chunk[] = []): Chunk[] {
    for (const part of this.parts) {
      if (part instanceof Sql) part.flatten(into);
      else into.push(part);
    }
    return into;
  }
}

export function sql(texts: TemplateStringsArray, ...values: readonly (Sql | undefined)[]): Sql {
  return new Sql(texts.flatMap((text, at) => (values[at] ? [text, values[at]] : text)));
}

export const raw = (text: string): Sql => new Sql([text]);
export const parameter = (value: unknown): Sql => new Sql([{ parameter: value }]);
export const native = (value: unknown): Sql => new Sql([{ native: value }]);

/** The name of a subquery's own column or table, which no table is likely to have. */
export const alias = (name: string): Sql => new Sql([{ identifier: `$${name}` }]);

export function list(parts: readonly Sql[], separator = ', '): Sql {
  return new Sql(parts.flatMap((part, at) => (at === 0 ? part : [separator, part])));
}

/** Builds a piece of SQL, which a cached statement never needs. Its values are in a key already. */
export type Fragment = () => Sql;

/** A statement's cache key, and its parameter values. Equal shapes must mean equal SQL. */
export class StatementKey {
  readonly values: Record<string, unknown> = {};
  /** False if the SQL depends on more than the shape. */
  isCacheable = true;
  /** How many subqueries are open, and those that have been moved out of the outermost. */
  readonly nesting = { depth: 0, moved: [] as Fragment[] };
  #count = 0;

  /** With no shape, the statement is not prepared, and so has its values in it. */
  constructor(
    public shape = '',
    private readonly hasPlaceholders = shape !== '',
  ) {}

  /** The number of its values. */
  get size(): number {
    return this.#count;
  }

  /** Takes a driver value, or the SQL that a custom type encodes one as. Returns its chunk of SQL. */
  add(value: unknown): Sql {
    if (value instanceof Sql) {
      this.isCacheable = false;
      return value;
    }
    if (!this.hasPlaceholders) return parameter(value);
    const placeholder = `v${this.#count++}`;
    this.values[placeholder] = value;
    return new Sql([{ placeholder }]);
  }
}
