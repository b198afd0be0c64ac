import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { isOverridden } from '../core/objects.js';
import { checkOptions } from '../core/option-validators.js';
import { periodOf } from '../data/comparisons.js';
import { type Field, type Scalar, expectation, toScalar } from '../data/fields.js';
import { type ConditionKey, isTextLookup, parseKey, typeOfPath } from '../data/paths.js';
import { sortKey } from '../data/query.js';
import { searchField, searchWhere } from '../data/search.js';
import { type AnyRow, type AnySource, type Lookup, type Query, narrow } from '../data/source.js';
import { type FieldErrors, ValidationError } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import { Policy, checkPolicy } from '../policies/policy.js';
import { type QueryParameter, schemaOfField } from './parameters.js';
import { isItemOf, joinedValue, listedValues, partNames } from './query-values.js';

/** What a view lets clients filter by: its source, and its static fields of these names. */
export interface Filterable {
  readonly source: AnySource;
  readonly filterFields: Readonly<Record<string, readonly Lookup[]>>;
  readonly searchFields: readonly string[];
  readonly orderingFields: readonly string[];
  /** @internal The condition that each filter with a name of its own stands for. */
  readonly $namedFilters?: Readonly<Record<string, string>>;
  /** @internal The same for the names in `orderingFields`. */
  readonly $namedOrders?: Readonly<Record<string, string>> | undefined;
  /** @internal The view's filters, all of which read the same query string. */
  readonly $activeFilters?: readonly BaseFilter[];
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

/** Refuses `?pages[gte]=1`, which would narrow nothing, unless some filter may be reading it. */
function refuseObject(request: APIRequest, param: string, view: Filterable): void {
  const names = partNames(request, param).filter((name) => !isItemOf(param, name));
  if (names.length === 0) return;
  const filters = view.$activeFilters;
  if (!filters?.every((each) => isOverridden(each, BaseFilter, 'getParameters'))) return;
  const known = filters.flatMap((each) => each.getParameters(view)).map(({ name }) => name);
  const name = names.find((sent) => !known.some((each) => each === sent || isItemOf(each, sent)));
  if (name) throw new ValidationError({ [param]: message('not_a_filter', { name }) });
}

/** What `new SearchFilter()` takes. */
export interface SearchFilterOptions {
  /** The query parameter to read; `search` by default. */
  param?: string;
}

/** A phrase in double quotes, or else a word. A quote that opens or closes no phrase is text. */
const TERM = /"(?!\s*")[^"]*"(?![^\s,])|[^\s,]+/g;

function unquoted(term: string): string {
  return /^"[^"]+"$/.test(term) ? term.slice(1, -1) : term;
}

/** `?search=night+sky`: every word, or "quoted phrase", must occur in one of `searchFields`. */
export class SearchFilter extends BaseFilter {
  readonly #param: string;

  constructor(options: SearchFilterOptions = {}) {
    super();
    checkOptions(new.target.name, options, ['param']);
    this.#param = options.param ?? 'search';
  }

  filterQuery(request: APIRequest, query: Query, view: Filterable): Awaitable<Query> {
    if (view.searchFields.length === 0) return query;
    refuseObject(request, this.#param, view);
    const terms = joinedValue(request, this.#param)?.match(TERM)?.map(unquoted);
    if (!terms) return query;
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
    const description = `Words, or phrases in double quotes, that must each occur in ${fields}.`;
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
    if (view.orderingFields.length > 0) refuseObject(request, this.#param, view);
    const byField = new Map<string, string>();
    for (const name of joinedValue(request, this.#param)?.split(',') ?? []) {
      const { field, descending } = sortKey(name.trim());
      if (!view.orderingFields.includes(field)) continue;
      const path = view.$namedOrders?.[field] ?? field;
      if (!byField.has(path)) byField.set(path, descending ? `-${path}` : path);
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

const MEANINGS: Partial<Record<ConditionKey['lookup'], string>> = {
  exact: 'is this',
  ne: 'is not this',
  gt: 'is above this',
  gte: 'is at least this',
  lt: 'is below this',
  lte: 'is at most this',
  in: 'is one of these',
  range: 'is from the first of these to the second',
  isnull: 'is, or is not, null',
  iexact: 'is this, in any letter case',
  icontains: 'contains this, in any letter case',
  istartswith: 'starts with this, in any letter case',
  iendswith: 'ends with this, in any letter case',
  contains: 'contains this',
  startswith: 'starts with this',
  endswith: 'ends with this',
};

/** `?genre=poetry&pages__gte=100`: the view's `filterFields`, each read as its field's type. */
export class FieldFilter extends BaseFilter {
  filterQuery(request: APIRequest, query: Query, view: Filterable): Awaitable<Query> {
    if (request.querystring === '') return query;
    // Conditions in one object are about the same related row. A repeated one needs another.
    const [where, repeated]: [AnyRow, AnyRow[]] = [{}, []];
    const errors: FieldErrors = {};
    for (const [name, condition] of filtersOf(view)) {
      refuseObject(request, name, view);
      const [sent, listed] = [request.queryParams[name], listedValues(request, name)];
      if (sent === undefined && listed.length === 0) continue;
      const result = operandOf([sent ?? []].flat(), listed, parseKey(view.source, condition));
      if (typeof result === 'string') errors[name] = result;
      else if (result && Object.hasOwn(where, condition)) {
        repeated.push({ [condition]: result.operand });
      } else if (result) where[condition] = result.operand;
    }
    if (Object.keys(errors).length > 0) throw new ValidationError(errors);
    return repeated.reduce((all: Query, each) => narrow(all, each), narrow(query, where));
  }

  override getParameters(view: Filterable): QueryParameter[] {
    return filtersOf(view).map(([name, condition]) => {
      const key = parseKey(view.source, condition);
      const { lookup } = key;
      const one = key.part === 'year' ? YEAR : schemaOfField(operandType(key));
      const size = lookup === 'range' && { minItems: 2, maxItems: 2 };
      const schema = takesList(key) ? { type: 'array', items: one, ...size } : one;
      // A filter's own name may be there to keep its path private.
      const subject = name.replace(new RegExp(`__${lookup}$`), '').replaceAll('__', ' ');
      return { name, description: `Only those whose ${subject} ${MEANINGS[lookup]}.`, schema };
    });
  }
}

const YEAR = { type: 'integer', minimum: 1, maximum: 9999 };

/** The filters that are listed by their lookups, and those that have a name of their own. */
export interface Filters extends Pick<Filterable, 'filterFields'> {
  readonly $namedFilters?: Readonly<Record<string, string>>;
}

/** Each query parameter, with the key of the condition that it sets. */
export function filtersOf({
  filterFields,
  $namedFilters = {},
}: Filters): [name: string, condition: string][] {
  const listed = Object.entries(filterFields).flatMap(([field, lookups]) =>
    lookups.map((lookup) => (lookup === 'exact' ? field : `${field}__${lookup}`)),
  );
  return [
    ...listed.map((name): [string, string] => [name, name]),
    ...Object.entries($namedFilters),
  ];
}

function takesList({ lookup }: ConditionKey): boolean {
  return lookup === 'in' || lookup === 'range';
}

function operandType(key: ConditionKey): Field {
  if (key.lookup === 'isnull') return { type: 'boolean' };
  if (isTextLookup(key.lookup)) return { type: 'string' };
  return key.part ? { type: key.part === 'year' ? 'integer' : 'date' } : typeOfPath(key);
}

/** The operand that a parameter's values stand for, an error message, or nothing if it is empty. */
function operandOf(
  sent: readonly string[],
  listed: readonly string[],
  key: ConditionKey,
): { operand: Scalar | Scalar[] } | string | undefined {
  // An item in brackets is one value, commas and all.
  const split = takesList(key) ? sent.join().split(',') : sent;
  const texts = [...split, ...listed].filter((text) => text !== '');
  if (texts.length === 0) return undefined;
  const type = operandType(key);
  if (key.part === 'year' && !texts.every((text) => periodOf('year', text))) {
    return message('expected_year');
  }
  const values = texts.map((text) => toScalar(type, text)) as Scalar[];
  if (values.includes(undefined as never)) return expectation(type);
  if (key.lookup === 'range' && values.length !== 2) return message('two_values');
  if (takesList(key)) return { operand: values };
  return new Set(texts).size > 1 ? message('one_value_only') : { operand: values[0]! };
}
