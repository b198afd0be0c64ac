// Links from a row to a route.

import { message } from '../core/messages.js';
import type { AnyRow } from '../data/source.js';
import type { RouteParams } from '../http/routes.js';
import type { Definition } from './definition.js';
import type { Reads, RuleContext } from './options.js';
import type { JSONSchema } from './standard-schema.js';
import { type Candidate, type ValidationRun, reject } from './validation-state.js';

/** A computed field that is the URL of a route. */
export interface Hyperlink<Ours extends string> extends Reads<Ours> {
  get(row: object, context: RuleContext<never>): string | null;
  readonly schema: JSONSchema;
}

/**
 * The absolute URL of a named route, in the request's version; null if a parameter is. `params`
 * names the row's field for each route parameter, and any others come from the request's own path.
 *
 * @example
 * computed: { url: hyperlink('book-detail'), author: hyperlink('author-detail', { id: 'authorId' }) }
 */
export function hyperlink<Ours extends string = 'id'>(
  route: string,
  params?: Readonly<Record<string, Ours>>,
): Hyperlink<NoInfer<Ours>> {
  const pairs = Object.entries(params ?? { id: 'id' });
  return {
    schema: { type: ['string', 'null'], format: 'uri' },
    get(row, { request }) {
      const values: AnyRow = { ...request.params };
      for (const [param, field] of pairs) {
        values[param] = (row as AnyRow)[field] ?? null;
        if (values[param] === null) return null;
      }
      return request.reverse(route, values as RouteParams);
    },
  };
}

/** Rejects a value in the view's lookup field that no URL can carry as a path segment. */
export function checkLinkValues(
  _definition: Definition,
  batch: Candidate[],
  run: ValidationRun,
): void {
  const name = run.context.$lookupField;
  if (name === undefined) return;
  for (const item of batch) {
    if (!['', '.', '..'].includes(item.values[name] as string)) continue;
    reject(item, [...item.path, name], message('invalid_lookup'), run);
    delete item.values[name];
  }
}
