import { checkOptions } from '../../core/option-validators.js';
import { fieldAt } from '../../data/paths.js';
import { explicitOrder, sortKey } from '../../data/query.js';
import {
  type AnyRow,
  type CursorQuery,
  type DataSource,
  FOR_CURSOR,
  type Query,
  type Where,
  keyFields,
  narrow,
} from '../../data/source.js';
import type { APIRequest } from '../../http/request.js';
import type { JSONSchema } from '../../serializers/standard-schema.js';
import type { QueryParameter } from '../parameters.js';
import { singleValue } from '../query-values.js';
import {
  BasePagination,
  PAGE_SIZE_OPTIONS,
  type Page,
  PageSize,
  type PageSizeOptions,
  envelopeSchema,
  linkWith,
} from './base.js';
import { type Cursor, OTHER_SIDE, decode, encode, operandOf, positionOf } from './cursor-token.js';

/** What `new CursorPagination()` takes. */
export interface CursorPaginationOptions extends PageSizeOptions {
  /** `cursor` by default. */
  cursorParam?: string;
}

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
    const order = (query.order ?? keyFields(source)).map((name) => explicitOrder(source, name));
    const size = this.#size.of(request);
    const sent = singleValue(request, this.#param);
    const marked: CursorQuery = {
      ...query,
      order,
      ...(source.$storedValue && { [FOR_CURSOR]: true }),
    };
    const cursor = sent ? await decode(sent, source, { ...marked, order }) : null;
    const isBackwards = cursor?.side.startsWith('<') ?? false;

    const found = cursor
      ? await nearest(source, marked, cursor, size + 1)
      : await source.find({ ...marked, order, limit: size + 1 });
    const rows = found.slice(0, size);
    const onward: Cursor | null =
      found.length > size
        ? { side: isBackwards ? '<' : '>', position: positionOf(source, order, rows.at(-1)!) }
        : null;

    let back: Cursor | null = cursor && { ...cursor, side: OTHER_SIDE[cursor.side] };
    if (back && (await nearest(source, marked, back, 1)).length === 0) back = null;

    const [next, previous] = (isBackwards ? [back, onward] : [onward, back]).map(
      (each) => each && linkWith(request, { [this.#param]: encode(each, source, order) }),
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
  const given = query.order!;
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
  const [first = null, ...position] = cursor.position;
  const value = operandOf(first);
  const ifTied = keysetRanges(source, laterKeys, { ...cursor, position });

  if (value === null) {
    const nulls = { [`${field}__isnull`]: true, $or: ifTied };
    return descending ? [nulls, { [`${field}__isnull`]: false }] : [nulls];
  }
  const past = `${field}__${descending ? 'lt' : 'gt'}`;
  const values = { [`${past}e`]: value, $or: [{ [past]: value }, ...ifTied] };
  const nullsFollow = !descending && fieldAt(source, field).nullable;
  return nullsFollow ? [values, { [`${field}__isnull`]: true }] : [values];
}
