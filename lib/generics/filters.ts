import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { checkOptions } from '../core/option-validators.js';
import { type Field, expectation, toScalar } from '../data/fields.js';
import { fieldOf, isTextLookup, searchField, searchWhere, sortKey } from '../data/query.js';
import { type AnyRow, type AnySource, type Lookup, type Query, narrow } from '../data/source.js';
import { lastValue } from '../http/body/form-values.js';
import { type FieldErrors, ValidationError } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import { Policy, checkPolicy } from '../policies/policy.js';
import { type QueryParameter, schemaOfField } from './parameters.js';

/** What a view lets clients filter by: its source, and its static fields of these names. */
export interface Filterable {
  readonly source: AnySource;
  readonly filterFields: Readonly<Record<string, readonly Lookup[]>>;
  readonly searchFields: readonly string[];
  readonly orderingFields: readonly string[];
}

/** Changes a view's query to suit the request. The view's scope is added afterwards, and holds. */
export abstract class BaseFilter extends Policy<'filter'> {
  readonly policyKind = 'filter';

  /** Returns the query to use in place of this one. It may refuse by throwing a ValidationError. */
  abstract filterQuery(request: APIRequest, query: Query, view: Filterable): Awaitable<Query>;

  /** The query parameters that this reads on a view. */
  getParameters(_view: Filterable): QueryParameter[] {
    return [];
  }

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(this, ['filterQuery'], ['getParameters']);
  }
}

/** What `new SearchFilter()` takes. */
export interface SearchFilterOptions {
  /** The query parameter to read; `search` by default. */
  param?: string;
}

/** `?search=night+sky`: every term must occur in one of the view's `searchFields`. */
export class SearchFilter extends BaseFilter {
  readonly #param: string;

  constructor(options: SearchFilterOptions = {}) {
    super();
    checkOptions(new.target.name, options, ['param']);
    this.#param = options.param ?? 'search';
  }

  filterQuery(request: APIRequest, query: Query, view: Filterable): Awaitable<Query> {
    const terms = lastValue(request.queryParams, this.#param)?.match(/[^\s,]+/g);
    if (!terms || view.searchFields.length === 0) return query;
    const most = request.frameworkSettings.limits.searchTerms;
    if (terms.length > most) {
      throw new ValidationError({
        [this.#param]: message('too_many_search_terms', { limit: most }),
      });
    }
    const search = { terms, fields: view.searchFields };
    // A query has room for one search, and an earlier filter may have taken it.
    return query.search ? narrow(query, searchWhere(search)) : { ...query, search };
  }

  override getParameters(view: Filterable): QueryParameter[] {
    const fields = view.searchFields.map((marked) => searchField(marked).field).join(' or ');
    const description = `Words that must each occur in ${fields}.`;
    return fields ? [{ name: this.#param, description, schema: { type: 'string' } }] : [];
  }
}

/** What `new OrderingFilter()` takes. */
export interface OrderingFilterOptions {
  /** The query parameter to read; `ordering` by default. */
  param?: string;
}

/** `?ordering=genre,-pages`: sorts by names from the view's `orderingFields`, and drops others. */
export class OrderingFilter extends BaseFilter {
  readonly #param: string;

  constructor(options: OrderingFilterOptions = {}) {
    super();
    checkOptions(new.target.name, options, ['param']);
    this.#param = options.param ?? 'ordering';
  }

  filterQuery(request: APIRequest, query: Query, view: Filterable): Awaitable<Query> {
    const byField = new Map<string, string>();
    for (const name of lastValue(request.queryParams, this.#param)?.split(',') ?? []) {
      const { field } = sortKey(name.trim());
      if (view.orderingFields.includes(field) && !byField.has(field)) {
        byField.set(field, name.trim());
      }
    }
    return byField.size > 0 ? { ...query, order: [...byField.values()] } : query;
  }

  override getParameters({ orderingFields }: Filterable): QueryParameter[] {
    const choices = orderingFields.flatMap((field) => [field, `-${field}`]);
    const schema = { type: 'array', items: { type: 'string', enum: choices } };
    const description = 'Fields to sort by. A leading "-" reverses one.';
    return choices.length > 0 ? [{ name: this.#param, description, schema }] : [];
  }
}

const MEANINGS: Record<Lookup, string> = {
  exact: 'is this',
  ne: 'is not this',
  gt: 'is above this',
  gte: 'is at least this',
  lt: 'is below this',
  lte: 'is at most this',
  in: 'is one of these',
  isnull: 'is, or is not, null',
  iexact: 'is this, in any letter case',
  icontains: 'contains this, in any letter case',
  istartswith: 'starts with this, in any letter case',
};

/** `?genre=poetry&pages__gte=100`: the view's `filterFields`, each read as its field's type. */
export class FieldFilter extends BaseFilter {
  filterQuery(request: APIRequest, query: Query, view: Filterable): Awaitable<Query> {
    if (request.querystring === '') return query;
    const where: AnyRow = {};
    const errors: FieldErrors = {};
    for (const { name, lookup, operand } of parametersOf(view)) {
      const sent = [request.queryParams[name] ?? []].flat();
      const texts = (lookup === 'in' ? sent.join().split(',') : sent).filter((text) => text !== '');
      const values = texts.map((text) => toScalar(operand, text));
      if (values.includes(undefined)) errors[name] = expectation(operand);
      else if (lookup !== 'in' && new Set(texts).size > 1) errors[name] = message('one_value_only');
      else if (values.length > 0) where[name] = lookup === 'in' ? values : values[0];
    }
    if (Object.keys(errors).length > 0) throw new ValidationError(errors);
    return narrow(query, where);
  }

  override getParameters(view: Filterable): QueryParameter[] {
    return parametersOf(view).map(({ name, field, lookup, operand }) => {
      const one = schemaOfField(operand);
      const schema = lookup === 'in' ? { type: 'array', items: one } : one;
      return { name, description: `Only those whose ${field} ${MEANINGS[lookup]}.`, schema };
    });
  }
}

function parametersOf({
  source,
  filterFields,
}: Filterable): { name: string; field: string; lookup: Lookup; operand: Field }[] {
  return Object.entries(filterFields).flatMap(([field, lookups]) =>
    lookups.map((lookup) => {
      const name = lookup === 'exact' ? field : `${field}__${lookup}`;
      const type = lookup === 'isnull' ? 'boolean' : isTextLookup(lookup) ? 'string' : null;
      return { name, field, lookup, operand: type ? { type } : fieldOf(source, field) };
    }),
  );
}
