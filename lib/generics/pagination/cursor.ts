import { message } from '../../core/messages.js';
import { ImproperlyConfigured, checkOptions } from '../../core/option-validators.js';
import { toScalar } from '../../data/fields.js';
import { valueIn } from '../../data/matching.js';
import { fieldOf, sortKey } from '../../data/query.js';
import { type AnyRow, type DataSource, type Query, type Where, narrow } from '../../data/source.js';
import { lastValue } from '../../http/body/form-values.js';
import { NotFound } from '../../http/exceptions.js';
import type { APIRequest } from '../../http/request.js';
import type { JSONSchema } from '../../serializers/standard-schema.js';
import type { QueryParameter } from '../parameters.js';
import {
  BasePagination,
  PAGE_SIZE_OPTIONS,
  type Page,
  PageSize,
  type PageSizeOptions,
  envelopeSchema,
  linkWith,
} from './base.js';

/** What `new CursorPagination()` takes. */
export interface CursorPaginationOptions extends PageSizeOptions {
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

  constructor(options: CursorPaginationOptions = {}) {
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

    const found = cursor
      ? await nearest(source, query, cursor, size + 1)
      : await source.find({ ...query, order, limit: size + 1 });
    const rows = found.slice(0, size);
    const onward: Cursor | null =
      found.length > size
        ? { side: isBackwards ? '<' : '>', position: positionOf(source, order, rows.at(-1)!) }
        : null;

    let back: Cursor | null = cursor && { ...cursor, side: OTHER_SIDE[cursor.side] };
    if (back && (await nearest(source, query, back, 1)).length === 0) back = null;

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

/** The first rows on the cursor's side, nearest first. */
async function nearest(
  source: DataSource,
  query: Query,
  cursor: Cursor,
  limit: number,
): Promise<AnyRow[]> {
  const flip = (name: string): string => (name.startsWith('-') ? name.slice(1) : `-${name}`);
  const given = query.order ?? [source.primaryKey];
  const order = cursor.side.startsWith('<') ? given.map(flip) : given;

  let rows: AnyRow[] = [];
  for (const where of keysetRanges(source, order, cursor)) {
    const wanted = limit - rows.length;
    if (wanted === 0) break;
    rows = rows.concat(await source.find({ ...narrow(query, where), order, limit: wanted }));
  }
  return rows;
}

/**
 * The rows past a position, in order, as stretches that an index can each serve. A key's nulls,
 * which sort after its values, are a stretch of their own: "or is null" would make a database scan.
 */
function keysetRanges(source: DataSource, order: readonly string[], cursor: Cursor): Where[] {
  const [name, ...laterKeys] = order;
  if (name === undefined) return cursor.side.endsWith('=') ? [{}] : [];
  const { field, descending } = sortKey(name);
  const [value = null, ...position] = cursor.position;
  const ifTied = keysetRanges(source, laterKeys, { ...cursor, position });

  if (value === null) {
    const nulls = { [`${field}__isnull`]: true, $or: ifTied };
    return descending ? [nulls, { [`${field}__isnull`]: false }] : [nulls];
  }
  const past = `${field}__${descending ? 'lt' : 'gt'}`;
  const values = { [`${past}e`]: value, $or: [{ [past]: value }, ...ifTied] };
  const nullsFollow = !descending && fieldOf(source, field).nullable;
  return nullsFollow ? [values, { [`${field}__isnull`]: true }] : [values];
}

function positionOf(source: DataSource, order: readonly string[], row: AnyRow): (string | null)[] {
  return order.map((name) => {
    const { field } = sortKey(name);
    const value = source.preciseValue?.(row, field) ?? valueIn(row, field) ?? null;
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
  throw new NotFound(message('invalid_cursor'), {
    code: 'invalid_cursor',
  });
}
