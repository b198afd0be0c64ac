// The search, ordering and filter controls: a plain GET form over the view's query parameters.

import { isRecord } from '../core/objects.js';
import { OrderingFilter, SearchFilter } from '../generics/filters.js';
import { GenericAPIView } from '../generics/generic-view.js';
import { offeredSelection } from '../generics/offered-selection.js';
import type { QueryParameter } from '../generics/parameters.js';
import type { APIResponse } from '../http/response.js';
import type { APIView } from '../views/api-view.js';
import { CONFIG } from '../views/as-view.js';
import { schemaOf } from '../views/operation.js';
import { isPageData, messagesIn } from '../views/wrapping.js';
import {
  type Option,
  type Schema,
  type SchemaSummary,
  ariaAttributes,
  inputModeFor,
  labelled,
  select,
  summarize,
} from './controls.js';
import { type Attributes, type Content, attributes, markup } from './markup.js';

interface Parameter extends Omit<QueryParameter, 'schema'> {
  readonly schema: Schema;
  /** A `position` says where a page starts. It has no control, and a new query leaves it behind. */
  readonly role: 'search' | 'ordering' | 'filter' | 'position';
  /** What to offer, if it takes any number of known names. */
  readonly choices?: readonly string[];
}

export function queryForm(view: APIView, response: APIResponse): Content {
  const parameters = parametersOf(view, response.data);
  if (parameters.every(({ role }) => role === 'position')) return null;

  const query = new URLSearchParams(view.request.querystring);
  const errors = isInvalid(view, response) ? response.data : undefined;
  const withRole = (role: Parameter['role']): Content[] =>
    parameters.flatMap((each, index) =>
      each.role === role
        ? [control(each, `query-${index}`, query, errorOf(errors, each.name))]
        : [],
    );
  const main = [...withRole('search'), ...withRole('ordering')];
  const filters = withRole('filter');
  const inUse = parameters.filter(({ role, name }) => role === 'filter' && query.get(name)).length;
  const others = [...query].filter(([name]) => !parameters.some((each) => each.name === name));
  const apply = markup`<button>Apply</button>`;

  return markup`
    <form class="card query" role="search" aria-label="Search and filter" autocomplete="off">
      ${others.map(([name, value]) => markup`<input type="hidden" name="${name}" value="${value}">`)}
      ${main.length > 0 && markup`<div class="query-bar">${main}${apply}</div>`}
      ${
        filters.length > 0 &&
        markup`
          <details${attributes({ open: inUse > 0 || errors !== undefined })}>
            <summary>Filters ${inUse > 0 && markup`<span class="count">${inUse} in use</span>`}</summary>
            <div class="filters">${filters}</div>
            <div class="buttons"><button>Apply filters</button></div>
          </details>`
      }
    </form>`;
}

function parametersOf(view: APIView, data: unknown): Parameter[] {
  const operation = view.getOperation(view.request);
  const { query, paginated } = operation;
  const own = Object.entries((query && schemaOf(query, 'request').properties) ?? {}).map(
    ([name, schema]: [string, Schema]): Parameter => {
      const description = typeof schema.description === 'string' ? schema.description : '';
      return { name, description, schema, role: 'filter' };
    },
  );
  const selecting = (offeredSelection(view, operation)?.parameters ?? []).map(
    (each): Parameter => ({ ...each, role: 'filter' }),
  );
  const declared = [...own, ...selecting];
  const isList = paginated ?? (Array.isArray(data) || isPageData(data));
  if (!isList || !(view instanceof GenericAPIView)) return declared;

  const filtering = view.$activeFilters.flatMap((filter) => {
    const role =
      filter instanceof SearchFilter
        ? 'search'
        : filter instanceof OrderingFilter
          ? 'ordering'
          : 'filter';
    return filter.getParameters(view.$filterable).map((each): Parameter => ({ ...each, role }));
  });
  // Of a paginator's parameters, only the size of a page has a maximum.
  const paging = (view.$options.pagination?.getParameters() ?? []).map((each): Parameter => ({
    ...each,
    role: 'maximum' in each.schema ? 'filter' : 'position',
  }));
  return [...filtering, ...declared, ...paging];
}

function control(
  parameter: Parameter,
  id: string,
  query: URLSearchParams,
  error?: string,
): Content {
  const { name, description, schema, role } = parameter;
  const shape = summarize(schema);
  const sent = query.getAll(name);
  const value = shape.type === 'array' ? sent.join() : (sent.at(-1) ?? '');
  const label = role === 'search' ? 'Search' : role === 'ordering' ? 'Order by' : name;
  const labelling = { id, label, error, hint: (role === 'filter' && description) || undefined };
  const own: Attributes = { ...ariaAttributes(labelling), name };

  if (parameter.choices) {
    const option = (text: string): Option => ({ value: text, text });
    const chosen = value
      .split(',')
      .map((each) => each.trim())
      .filter(Boolean);
    const list = select(
      { ...own, multiple: true },
      parameter.choices.map(option),
      chosen.map(option),
    );
    return labelled(labelling, list);
  }
  const options = optionsOf(parameter);
  if (options) return labelled(labelling, select(own, options, [{ value, text: value }]));
  const details =
    role === 'search'
      ? { type: 'search', placeholder: description }
      : {
          inputmode: inputModeFor(shape),
          placeholder: placeholderFor(shape),
        };
  return labelled(labelling, markup`<input${attributes({ ...own, ...details, value })}>`);
}

const EXAMPLES = new Map([
  ['date', '2030-01-31'],
  ['date-time', '2030-01-31T12:00:00Z'],
]);

function placeholderFor({ type, keywords }: SchemaSummary): string | undefined {
  if (type !== 'array') return EXAMPLES.get(String(keywords.format));
  return keywords.minItems === 2 && keywords.maxItems === 2 ? 'From,to' : 'Comma-separated';
}

function optionsOf({ schema, role }: Parameter): Option[] | undefined {
  if (role === 'ordering') {
    const keys = summarize(schema.items as Schema).choices?.map(String) ?? [];
    const text = (key: string): string =>
      key.startsWith('-') ? `${key.slice(1)}, descending` : key;
    return [
      { value: '', text: 'Default' },
      ...keys.map((key) => ({ value: key, text: text(key) })),
    ];
  }
  const { type, choices = type === 'boolean' ? [true, false] : undefined } = summarize(schema);
  const options = choices?.map(String).map((value) => ({ value, text: value }));
  return options && [{ value: '', text: 'Any' }, ...options];
}

/** Whether a response has the status of a validation error. */
export function isInvalid(view: APIView, { status }: APIResponse): boolean {
  return status === 400 || status === view[CONFIG].validationErrorStatus;
}

/** What an error says of one parameter, in the default format or that of RFC 9457. */
function errorOf(data: unknown, name: string): string | undefined {
  if (!isRecord(data)) return undefined;
  const messages = (isRecord(data.errors) ? data.errors : data)[name];
  return typeof messages === 'object' ? messagesIn(messages, []).join(' ') : undefined;
}
