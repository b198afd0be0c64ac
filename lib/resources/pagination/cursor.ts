import { ImproperlyConfigured, checkOptions } from '../../http/configuration.js';
import { NotFound } from '../../http/exceptions.js';
import { lastValue } from '../../http/form-values.js';
import type { APIRequest } from '../../http/request.js';
import type { QueryParameter } from '../parameters.js';
import type { JSONSchema } from '../serializers/standard-schema.js';
import { toScalar } from '../sources/fields.js';
import { fieldOf, sortKey } from '../sources/query.js';
import { type AnyRow, type DataSource, type Query, type Where, narrow } from '../sources/source.js';
import { BasePagination, type Page, envelopeSchema, linkWith } from './base.js';
import { PAGE_SIZE_OPTIONS, PageSize, type PageSizeOptions } from './page-size.js';

export interface CursorOptions extends PageSizeOptions {
  /** `cursor` by default. */
  cursorParam?: string;
}

/** The rows on one side of a position in the order: after it (`>`), from it on (`>=`), and so on. */
interface Cursor {
  readonly side: Side;
  /** The value of each sort key, as text. */
  readonly position: readonly (string | null)[];
}

type Side = keyof typeof OTHER_SIDE;
const OTHER_SIDE = { '>': '<=', '>=': '<', '<': '>=', '<=': '>' } as const;

/**
 * `?cursor=…`, which marks a place in the order, so that a deep page costs what the first does and
 * changes elsewhere do not shift it. Answers `{ next, previous, results }`, and counts nothing.
 */
export class CursorPagination extends BasePagination {
  readonly #size: PageSize;
  readonly #param: string;

  constructor(options: CursorOptions = {}) {
    super();
    checkOptions(new.target.name, options, [...PAGE_SIZE_OPTIONS, 'cursorParam']);
    this.#size = new PageSize(new.target.name, options);
    this.#param = options.cursorParam ?? 'cursor';
  }

  async paginate(request: APIRequest, source: DataSource, query: Query): Promise<Page> {
    const order = query.order ?? [source.primaryKey];
    const size = this.#size.of(request);
    const sent = lastValue(request.queryParams, this.#param);
    const cursor = sent ? decode(sent, source, order) : null;
    const isBackwards = cursor?.side.startsWith('<') ?? false;

    const found = await source.find({
      ...(cursor ? onSide(source, query, cursor) : query),
      limit: size + 1,
    });
    const rows = found.slice(0, size);
    const onward: Cursor | null =
      found.length > size
        ? { side: isBackwards ? '<' : '>', position: positionOf(source, order, rows.at(-1)!) }
        : null;

    let back: Cursor | null = cursor && { ...cursor, side: OTHER_SIDE[cursor.side] };
    if (back && (await source.find({ ...onSide(source, query, back), limit: 1 })).length === 0)
      back = null;

    const [next, previous] = (isBackwards ? [back, onward] : [onward, back]).map(
      (each) => each && linkWith(request, { [this.#param]: encode(each, order) }),
    );
    if (isBackwards) rows.reverse();
    return { rows, respond: (results) => ({ next, previous, results }) };
  }

  override getParameters(): QueryParameter[] {
    const description = 'Where the page starts. Take it from a "next" or "previous" link.';
    return [
      { name: this.#param, description, schema: { type: 'string' } },
      ...this.#size.parameters,
    ];
  }

  override getResponseSchema(results: JSONSchema): JSONSchema {
    return envelopeSchema(results, false);
  }

  /** @internal One index then serves the whole order, read forwards or backwards. */
  override get followsDirection(): boolean {
    return true;
  }
}

/** The rows on the cursor's side, nearest first. */
function onSide(source: DataSource, query: Query, { side, position }: Cursor): Query {
  const flip = (name: string): string => (name.startsWith('-') ? name.slice(1) : `-${name}`);
  const given = query.order ?? [source.primaryKey];
  const order = side.startsWith('<') ? given.map(flip) : given;

  // Built from the last key outwards: a row is past if this key is, or it ties and the rest are.
  let where: Where = side.endsWith('=') ? {} : { $or: [] };
  for (let index = order.length - 1; index >= 0; index--) {
    const { field, descending } = sortKey(order[index]!);
    const value = position[index] ?? null;
    const nullable = fieldOf(source, field).nullable ?? false;
    const past = (orAt: boolean): Where => pastValue(field, value, descending, nullable, orAt);
    // The first part says nothing new, but is what lets a database start from its index.
    where = { $and: [past(true), { $or: [past(false), where] }] };
  }
  return { ...narrow(query, where), order };
}

/** Null sorts after every value. */
function pastValue(
  field: string,
  value: string | null,
  descending: boolean,
  nullable: boolean,
  orAt: boolean,
): Where {
  if (value === null) {
    if (descending) return orAt ? {} : { [`${field}__isnull`]: false };
    return orAt ? { [field]: null } : { $or: [] };
  }
  const past = { [`${field}__${descending ? 'lt' : 'gt'}${orAt ? 'e' : ''}`]: value };
  return nullable && !descending ? { $or: [past, { [field]: null }] } : past;
}

function positionOf(source: DataSource, order: readonly string[], row: AnyRow): (string | null)[] {
  return order.map((name) => {
    const { field } = sortKey(name);
    const value = source.preciseValue?.(row, field) ?? row[field] ?? null;
    const scalar = value === null ? null : toScalar(fieldOf(source, field), value);
    if (scalar !== undefined) return scalar === null ? null : String(scalar);
    throw new ImproperlyConfigured(
      `A cursor cannot hold a row's "${field}", which is not of the type that its source declares.`,
    );
  });
}

function encode({ side, position }: Cursor, order: readonly string[]): string {
  return Buffer.from(JSON.stringify([order.join(), side, ...position])).toString('base64url');
}

function decode(text: string, source: DataSource, order: readonly string[]): Cursor {
  let parts: unknown;
  try {
    parts = JSON.parse(Buffer.from(text, 'base64url').toString());
  } catch {
    parts = null;
  }
  const [itsOrder, side, ...position] = Array.isArray(parts) ? (parts as unknown[]) : [];
  const fits = (value: unknown, index: number): boolean => {
    const field = fieldOf(source, sortKey(order[index]!).field);
    if (value === null) return field.nullable ?? false;
    return typeof value === 'string' && toScalar(field, value) !== undefined;
  };
  const isValid =
    itsOrder === order.join() &&
    typeof side === 'string' &&
    Object.hasOwn(OTHER_SIDE, side) &&
    position.length === order.length &&
    position.every(fits);
  if (isValid) return { side: side as Side, position: position as Cursor['position'] };
  throw new NotFound('The cursor is not one from this list, in this order.', {
    code: 'invalid_cursor',
  });
}
