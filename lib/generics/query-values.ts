// Reads a query parameter that a client may have sent as a list: `name[]` or `name[0]`.

import { lastValue } from '../http/body/form-values.js';
import type { APIRequest } from '../http/request.js';
import { compareIndexes, leadsInto } from '../serializers/form-names.js';

const NONE: readonly string[] = [];

/** The names in the query that stand for a part of a parameter. */
export function partNames(request: APIRequest, param: string): readonly string[] {
  if (!/[[{]|%[57]b/i.test(request.querystring)) return NONE;
  return Object.keys(request.queryParams).filter((name) => leadsInto(param, name));
}

/** Whether a name is that of an item of a parameter, and not of an object's member. */
export function isItemOf(param: string, name: string): boolean {
  return name.startsWith(param) && /^\[\d*\]$/.test(name.slice(param.length));
}

/** The items that were sent in brackets, in the order of their indexes. */
export function listedValues(request: APIRequest, param: string): readonly string[] {
  const names = partNames(request, param);
  if (names.length === 0) return NONE;
  const items = names.filter((name) => isItemOf(param, name)).sort(compareIndexes);
  return items.flatMap((name) => request.queryParams[name]!);
}

/** The value of a parameter that takes one. Of several, the last wins. */
export function singleValue(request: APIRequest, param: string): string | undefined {
  return listedValues(request, param).at(-1) ?? lastValue(request.queryParams, param);
}

/** The value of a parameter that has commas between its items, with the listed ones added. */
export function joinedValue(request: APIRequest, param: string): string | undefined {
  const [own, listed] = [lastValue(request.queryParams, param), listedValues(request, param)];
  return listed.length === 0 ? own : [own ?? [], listed].flat().join();
}
