// Refuses, at start-up, the options of a generic view that its source cannot serve.

import { ImproperlyConfigured } from '../core/option-validators.js';
import { checkHasParts } from '../data/comparisons.js';
import { fieldAt, fieldOf, isTextLookup, parseKey, parsePath, typeOfPath } from '../data/paths.js';
import { isBasicLookup } from '../data/query.js';
import type { AnySource, DataSource } from '../data/source.js';
import { adapted, underlyingDefinition } from '../serializers/definition.js';
import { attempt } from '../views/strict.js';
import { checkSelectionOptions } from './field-selection.js';
import { type GenericOptions, queriedNames } from './generic-options.js';

const WRITING_ACTIONS = ['create', 'update', 'partialUpdate', 'destroy'];

export function checkSourceOptions(
  className: string,
  options: GenericOptions & { readonly handlers?: Readonly<Record<string, string>> },
  specimen: { readonly $isAboutObject: boolean },
): void {
  checkSelectionOptions(className, options);
  const { source, lookupField, handlers = {} } = options;
  if (!source) return;
  checkFieldNames(className, options, source);
  if (lookupField === undefined && attempt(() => specimen.$isAboutObject)) {
    checkSingleKey(className, source);
  }
  if (
    source.$isReadOnly &&
    Object.values(handlers).some((name) => WRITING_ACTIONS.includes(name))
  ) {
    throw new ImproperlyConfigured(
      `${className} writes to "${source.$table!.name}", which is a SQL view. Extend ReadOnlyModelViewSet.`,
    );
  }

  const definition = underlyingDefinition(options.serializer);
  if (!definition?.fields.some(({ relation }) => relation?.takes)) return;
  if (adapted(definition, source).source === source) return;
  throw new ImproperlyConfigured(
    `${className} has a serializer that writes the relations of another source than the view's.`,
  );
}

export function checkSingleKey(className: string, source: AnySource | undefined): void {
  const key = (source as DataSource | undefined)?.$key;
  if (!key) return;
  throw new ImproperlyConfigured(
    `${className} has a detail route, and its source has no key of one field. Set "lookupField" ` +
      `to a field that is unique within its scope, such as "${key.at(-1)}" under a parent.`,
  );
}

/** Throws at a field or a path that the source lacks, or could not compare. */
function checkFieldNames(className: string, options: GenericOptions, source: DataSource): void {
  const { searchFields, filterFields, ...orders } = queriedNames(options);
  const checkComparable = (option: string, name: string, { type }: { type: string }): void => {
    if (type !== 'other') return;
    throw new ImproperlyConfigured(
      `${className}.${option} names "${name}", whose type cannot be compared. ` +
        `Declare one in the source's "fields".`,
    );
  };

  const own = { lookupField: options.lookupField, parentField: options.parentLookup?.field };
  for (const [option, name] of Object.entries(own)) {
    if (name !== undefined) {
      checkComparable(option, name, fieldOf(source, name, `${className}.${option}`));
    }
  }
  for (const [option, names] of Object.entries(orders)) {
    for (const name of names) {
      checkComparable(option, name, fieldAt(source, name, `${className}.${option}`));
    }
  }
  for (const name of searchFields!) {
    if (parsePath(source, name, `${className}.searchFields`).field !== null) continue;
    throw new ImproperlyConfigured(
      `${className}.searchFields names the relation "${name}". Name one of its fields, as in "${name}__name".`,
    );
  }

  const owner = `${className}.filterFields`;
  for (const name of Object.keys(options.filterFields?.filterFields ?? {})) {
    parseKey(source, name, owner);
  }
  for (const name of filterFields!) {
    const key = parseKey(source, name, owner);
    if (key.lookup === 'some' || key.lookup === 'none') {
      throw new ImproperlyConfigured(
        `${owner} names "${name}", which takes conditions, and no value.`,
      );
    }
    if (key.field === null && key.lookup === 'isnull') continue;
    const field = typeOfPath(key);
    checkComparable('filterFields', key.relations.length > 0 ? name : key.field!, field);
    if (key.part && (key.source as DataSource).$hasField?.(key.field!) !== false) {
      checkHasParts(name, field, key.part);
    }
    if (key.aggregate && isTextLookup(key.lookup)) {
      throw new ImproperlyConfigured(
        `${owner} names "${name}", but an aggregate has no text lookups.`,
      );
    }
    if (isBasicLookup(key.lookup) || source.$hasField) continue;
    throw new ImproperlyConfigured(
      `${owner} has the lookup "${key.lookup}", which only the built-in sources implement.`,
    );
  }
}
