import { sortKey } from '../../data/query.js';
import type { AnyRow, DataSource, Query } from '../../data/source.js';
import type { APIRequest } from '../../http/request.js';
import { Policy, checkPolicy } from '../../policies/policy.js';
import type { JSONSchema } from '../../serializers/standard-schema.js';
import type { QueryParameter } from '../parameters.js';

/** One page of a list. */
export interface Page {
  /** As the source returned them. The view's serializer is yet to show them. */
  readonly rows: readonly AnyRow[];
  /** Makes what the handler returns, once the serializer has made `results` of the rows. */
  respond(results: readonly object[]): unknown;
}

/** Cuts a list into pages. */
export abstract class BasePagination extends Policy<'pagination'> {
  readonly policyKind = 'pagination';

  /** Loads the page that the request asks for. The query's order ends with the primary key. */
  abstract paginate(request: APIRequest, source: DataSource, query: Query): Promise<Page>;

  /** The query parameters that this reads. */
  getParameters(): QueryParameter[] {
    return [];
  }

  /** The JSON Schema of a response, given that of its list of results. */
  getResponseSchema(results: JSONSchema): JSONSchema {
    return results;
  }

  /** @internal Whether ties are best broken in the direction of the last sort key. */
  get followsDirection(): boolean {
    return false;
  }

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(this, ['paginate'], ['getParameters', 'getResponseSchema']);
  }
}

/** Ends an order with the primary key, so that no two rows tie and none can be lost between pages. */
export function totalOrder(
  order: readonly string[],
  primaryKey: string,
  followsDirection: boolean,
): string[] {
  const keyAt = order.findIndex((name) => sortKey(name).field === primaryKey);
  if (keyAt >= 0) return order.slice(0, keyAt + 1);
  const descends = followsDirection && order.at(-1)?.startsWith('-');
  return [...order, descends ? `-${primaryKey}` : primaryKey];
}
