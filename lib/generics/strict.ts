// What `strict` refuses in a generic view, beyond what it refuses in any view.

import { overridesWithout } from '../core/objects.js';
import { searchField, sortKey } from '../data/query.js';
import type { AnySource, DataSource } from '../data/source.js';
import { type APIRequest, isSafeMethod } from '../http/request.js';
import { type Definition, definitions } from '../serializers/definition.js';
import type { AnySerializer } from '../serializers/options.js';
import { type ServedMethod, overrides } from '../views/declaration.js';
import { attempt } from '../views/strict.js';
import type { GenericOptions } from './generic-options.js';

/** What the checks need of `GenericAPIView`, which imports this module. */
interface SimulatedView {
  readonly request: APIRequest;
  getSource(): AnySource;
  getSerializer(request: APIRequest): AnySerializer;
}

/** Each handler that PUT leads to, with the one that PATCH leads to. */
const UPDATES = [
  ['update', 'partialUpdate'],
  ['put', 'patch'],
] as const;

/** The handlers that store what the view's serializer has validated. */
const STORING = ['create', 'post', ...UPDATES.flat()];

const WRITING = [...STORING, 'destroy', 'delete'];

export function genericFindings(served: ServedMethod, simulated?: SimulatedView): string[] {
  const { declaration, method, handler } = served;
  const { View, specimen } = declaration;
  const options = declaration.options as GenericOptions;
  const findings: string[] = [];

  if (scopeOf(served).length === 0) {
    findings.push(
      `${View.name} states no scope, so it reaches every row. Give it a getScope(), which may ` +
        'return {} for every row, or register it only under its parent.',
    );
  }
  if (options.parentLookup && !options.parentLookup.access && !isSafeMethod(method)) {
    findings.push(
      `${View.name} lets whoever may read its parent write under it. Register it with ` +
        "parentAccess: 'write', or with parentAccess: 'read' if that is meant.",
    );
  }
  for (const [put, patch] of UPDATES) {
    if (handler !== patch || !overridesWithout(specimen, put, patch)) continue;
    // An override that only throws has switched PUT off, and holds no rule for PATCH to bypass.
    const onlyThrows = new RegExp(`\\b${put}\\s*\\([^()]*\\)\\s*\\{\\s*throw\\b`);
    if (
      !overrides(declaration, put) ||
      declaration.subject.sources!.some((each) => onlyThrows.test(each))
    ) {
      continue;
    }
    findings.push(
      `${View.name} overrides ${put}, which PATCH does not go through. ` +
        `Override ${patch} too, or move the code to performUpdate.`,
    );
  }

  const source = overrides(declaration, 'getSource')
    ? attempt(() => simulated?.getSource())
    : options.source;
  const serializer = overrides(declaration, 'getSerializer')
    ? attempt(() => simulated?.getSerializer(simulated.request))
    : options.serializer;
  findings.push(...writeOnlyFindings(View.name, options, serializer ?? options.serializer));
  // An extra action may say that it writes nothing, or that it has a transaction of its own.
  const isExempt = options.atomic === false && !WRITING.includes(handler);
  if (!isSafeMethod(method) && !isExempt) findings.push(...transactionFindings(View.name, source));
  if (STORING.includes(handler)) {
    findings.push(...foreignKeyFindings(View.name, options, serializer, source));
  }
  return findings;
}

export function scopeOf({ declaration }: ServedMethod): string[] {
  const { parentLookup } = declaration.options as GenericOptions;
  return [
    ...(parentLookup ? [`parent (${parentLookup.field})`] : []),
    ...(overrides(declaration, 'getScope') ? ['getScope()'] : []),
  ];
}

export function transactionFindings(className: string, source: AnySource | undefined): string[] {
  const { $table, $isTransactional } = (source ?? {}) as Partial<DataSource>;
  if (!$table || $isTransactional) return [];
  return [
    `${className} writes to a database that is not transactional. ` +
      'Write const db = transactional(drizzle(…)), and give that to its source.',
  ];
}

/** A client that can search, filter or sort by a field can work its value out. */
export function writeOnlyFindings(
  className: string,
  options: GenericOptions,
  serializer: AnySerializer | undefined,
): string[] {
  const queried = {
    searchFields: options.searchFields?.map((marked) => searchField(marked).field),
    filterFields: Object.keys(options.filterFields ?? {}),
    orderingFields: options.orderingFields,
    ordering: options.ordering?.map((name) => sortKey(name).field),
  };
  const hidden = writeOnlyFields(serializer);
  return Object.entries(queried).flatMap(([option, names = []]) =>
    names
      .filter((name) => hidden.includes(name))
      .map(
        (name) =>
          `${className}.${option} names the write-only field "${name}", whose value a client ` +
          'could work out. Remove it from there.',
      ),
  );
}

export function writeOnlyFields(serializer: AnySerializer | undefined): string[] {
  const fields = (serializer && definitions.get(serializer)?.fields) ?? [];
  return fields.filter(({ writeOnly }) => writeOnly).map(({ name }) => name);
}

/** Unless a relation has a scope, a client can link its row to another tenant's. */
export function foreignKeyFindings(
  className: string,
  { parentLookup }: GenericOptions,
  serializer: AnySerializer | undefined,
  source: AnySource | undefined,
): string[] {
  const definition = serializer && definitions.get(serializer);
  if (!definition) return [];
  const keys = (source as DataSource | undefined)?.$table?.foreignKeys ?? [];
  const columns = keys.flatMap(({ fields }) => fields);
  return unscopedKeys(definition, columns)
    .filter((name) => name !== parentLookup?.field)
    .map(
      (name) =>
        `${className} lets a client write the foreign key "${name}", which has no scope. Make it ` +
        'read-only, or list it in "related" as { source, scope }, where scope may return {}.',
    );
}

function unscopedKeys({ fields, related }: Definition, columns: readonly string[]): string[] {
  return fields.flatMap(({ name, readOnly, nested }) => {
    if (readOnly) return [];
    if (nested) return unscopedKeys(nested.definition, []).map((inner) => `${name}.${inner}`);
    const relation = related.find(([field]) => field === name)?.[1];
    return (relation ? !relation.scope : columns.includes(name)) ? [name] : [];
  });
}
