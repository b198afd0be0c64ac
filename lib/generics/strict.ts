// What `strict` refuses in a generic view, beyond what it refuses in any view.

import { overridesWithout } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { type Path, lastField, parseKey } from '../data/paths.js';
import { sortKey } from '../data/query.js';
import { type AnySource, type DataSource, type SourceRelation, keyFields } from '../data/source.js';
import { type APIRequest, isSafeMethod } from '../http/request.js';
import { childDefinition } from '../serializers/children-input.js';
import { type Definition, mayDescribe, underlyingDefinition } from '../serializers/definition.js';
import type { AnySerializer } from '../serializers/options.js';
import { scopedRelations } from '../serializers/source-checks.js';
import { type ServedMethod, overrides } from '../views/declaration.js';
import { attempt } from '../views/strict.js';
import { type GenericOptions, queriedNames } from './generic-options.js';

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

/** `input` is that of a viewset's action. */
export function genericFindings(
  served: ServedMethod,
  simulated?: SimulatedView,
  input?: AnySerializer,
): string[] {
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
  findings.push(...writeOnlyFindings(View.name, options, serializer ?? options.serializer, source));
  // An extra action may say that it writes nothing, or that it has a transaction of its own.
  const isExempt = options.atomic === false && !WRITING.includes(handler);
  if (!isSafeMethod(method) && !isExempt) findings.push(...transactionFindings(View.name, source));
  if (STORING.includes(handler)) {
    findings.push(...foreignKeyFindings(View.name, options, serializer, source));
  }
  if (input) {
    const own = source && mayDescribe(input, source) ? source : underlyingDefinition(input)?.source;
    findings.push(
      ...foreignKeyFindings(`${View.name}.${handler}`, options, input, own ?? undefined),
    );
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
  source: AnySource | undefined,
): string[] {
  return Object.entries(queriedNames(options)).flatMap(([option, names]) => {
    const hidden = new Set(names.flatMap((name) => hiddenField(serializer, source, name) ?? []));
    return [...hidden].map(
      (field) =>
        `${className}.${option} names the ${field}, whose value a client ` +
        'could work out. Remove it from there.',
    );
  });
}

/** A cursor holds the values of the sort keys, for any client to read. This holds without `strict`. */
export function checkCursorFields(
  className: string,
  source: AnySource,
  serializer: AnySerializer,
  order: readonly string[],
): void {
  for (const { field } of order.map(sortKey)) {
    const hidden = !keyFields(source).includes(field) && hiddenField(serializer, source, field);
    if (!hidden) continue;
    throw new ImproperlyConfigured(
      `${className} is ordered by the ${hidden}, which its cursors ` +
        'would show. Order by another field, or use another kind of pagination.',
    );
  }
}

const ANY_FIELDS: Pick<AnySource, 'field'> = { field: () => ({ type: 'string' }) };

/** Describes the field that a condition or an order reads, if the serializer keeps it from anyone. */
function hiddenField(
  serializer: AnySerializer | undefined,
  source: AnySource | undefined,
  key: string,
): string | undefined {
  const definition = underlyingDefinition(serializer);
  const path = definition && attempt(() => parseKey(source ?? ANY_FIELDS, key));
  return path && hiddenAlong(definition, path);
}

function ownKeyOf({ joins: [join] }: SourceRelation): readonly string[] {
  return join.isForward ? join.from : [];
}

function hiddenAlong(definition: Definition, path: Path): string | undefined {
  const [first, ...relations] = path.relations;
  // A to-one relation and its foreign key tell each other.
  const columns = first ? ownKeyOf(first) : [path.field];
  const fields = definition.fields.filter(({ name, relation: field }) =>
    field
      ? field.relation.label === first?.label ||
        (!first && ownKeyOf(field.relation).join() === path.field)
      : columns.length === 1 && name === columns[0],
  );
  const kindOf = ({ name, writeOnly }: (typeof fields)[number]): string | undefined =>
    writeOnly ? 'write-only' : definition.access.get(name)?.read && 'restricted';
  // A relation that one field takes and another shows is no secret.
  if (fields.length > 0 && fields.every(kindOf)) {
    return `${kindOf(fields[0]!)} field "${fields[0]!.name}"`;
  }
  if (!first) return undefined;

  const field = relations.length === 0 && !path.aggregate ? attempt(() => lastField(path)) : null;
  const rest = { ...path, relations, field: path.field ?? field ?? null };
  const nested = fields.flatMap(
    ({ relation }) => (relation?.nesting ?? relation?.expansion?.())?.definition ?? [],
  );
  return nested.map((inner) => hiddenAlong(inner, rest)).find(Boolean);
}

/** Unless a relation has a scope, a client can link its row to another tenant's. */
export function foreignKeyFindings(
  className: string,
  { parentLookup }: GenericOptions,
  serializer: AnySerializer | undefined,
  source: AnySource | undefined,
): string[] {
  const definition = underlyingDefinition(serializer);
  const unscoped = definition ? unscopedKeys(definition, source as DataSource | undefined) : [];
  return unscoped
    .filter(({ name }) => name !== parentLookup?.field)
    .map(({ name, label }) =>
      label
        ? `${className} lets a client write "${name}", and the relation ${label} has no scope. ` +
          'Give that one where it is declared, which may return {}.'
        : `${className} lets a client write the foreign key "${name}", which has no scope. Make it ` +
          'read-only, or list it in "related" as { source, scope }, where scope may return {}.',
    );
}

/** Each has the label of its relation, if one is declared. */
function unscopedKeys(
  { fields, related, table }: Definition,
  source: DataSource | undefined,
): { name: string; label?: string | undefined }[] {
  const columns = (source?.$table ?? table)?.foreignKeys.flatMap((key) => key.fields) ?? [];
  const scoped = scopedRelations(source).flatMap(({ joins }) => joins[0].from);
  return fields.flatMap(({ name, readOnly, nested, relation: field }) => {
    if (readOnly) return [];
    const within = (...inner: Parameters<typeof unscopedKeys>): ReturnType<typeof unscopedKeys> =>
      unscopedKeys(...inner).map((each) => ({ ...each, name: `${name}.${each.name}` }));
    if (nested) return nested.definition ? within(nested.definition, undefined) : [];
    if (field?.takes === 'children') return within(childDefinition(field), field.relation.source);
    if (field) return field.relation.scope ? [] : [{ name, label: field.relation.label }];
    if (scoped.includes(name)) return [];

    const listed = related.find(([each]) => each === name)?.[1];
    if (listed) return listed.scope ? [] : [{ name }];
    const declared = [...(source?.$relations?.values() ?? [])].find(
      ({ joins: [{ isForward, from }] }) => isForward && from.includes(name),
    );
    return (declared ?? columns.includes(name)) ? [{ name, label: declared?.label }] : [];
  });
}
