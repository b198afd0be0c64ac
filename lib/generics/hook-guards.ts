// Finds the members of a generic view or viewset that look as if they guard it, and do not.

import { isRecord, memberNames } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { nearestName } from '../core/spelling.js';

type ViewClass = new () => object;

/** What to write in place of a name, which is in lower case and has no underscores. */
type Replacements = Readonly<Record<string, string>>;

const HOOKS = [
  'getSource',
  'getSerializer',
  'getSerializerContext',
  'getScope',
  'getQuery',
  'getObject',
  'checkCreatePermissions',
  'performCreate',
  'performCreateMany',
  'performUpdate',
  'performDestroy',
];

const FOR_ALL: Replacements = {
  httpmethodnames: 'Extend a class, or mixins, with only the actions that you want',
  lookupurlkwarg: 'Write "static lookupParam"',
  lookupvalueregex: 'Remove it, and check the value where you look it up',
};

const FOR_SOURCES: Replacements = {
  ...FOR_ALL,
  getqueryset: 'Write "getScope", and return conditions such as { ownerId: request.user.id }',
  filterqueryset: 'Write "getScope", or list a BaseFilter in "static filters"',
  filtersetfields: 'Write "static filterFields"',
  filtersetclass: 'Write "static filterFields", or list a BaseFilter in "static filters"',
  getserializerclass: 'Write "getSerializer"',
  paginatequeryset: 'Write "static pagination"',
  getpaginatedresponse: 'Write "static pagination"',
  performdelete: 'Write "performDestroy"',
  checkcreatepermission: 'Write "checkCreatePermissions"',
};

/** For a view with a source. */
export function checkHooks(View: ViewClass): void {
  checkNames(View, HOOKS, FOR_SOURCES);
  for (const [name, value] of membersOf(View)) {
    // Text, or a list, under such a name is more likely about OAuth than about rows.
    if (/^(get)?scopes?$/.test(bare(name)) && name !== 'getScope' && isCodeOrRecord(value)) {
      throw ignored(View, name, 'Write the method "getScope"');
    }
  }
}

/** For a viewset, with a source or without. */
export function checkViewSet(View: ViewClass): void {
  checkNames(View, ['getObject', 'partialUpdate'], FOR_ALL);
  for (const [name, value] of membersOf(View)) {
    const isNear = /actions?$/i.test(name) || nearestName(name, ['actions']);
    if (name !== 'actions' && isNear && isRecord(value) && Object.values(value).some(isRecord)) {
      throw ignored(View, name, 'Write "static actions"');
    }
  }
}

/** A list must not get around what an override of `performCreate` adds or refuses. */
export function checkBulkHook(View: ViewClass): void {
  let level = new View();
  while (!Object.hasOwn(level, 'performCreateMany')) {
    if (Object.hasOwn(level, 'performCreate')) {
      throw new ImproperlyConfigured(
        `${View.name} overrides performCreate, which a list would not go through. ` +
          'Override performCreateMany too, or remove maxBulkCreate.',
      );
    }
    level = Object.getPrototypeOf(level) as object;
  }
}

function checkNames(View: ViewClass, hooks: readonly string[], replacements: Replacements): void {
  for (const [name] of membersOf(View)) {
    const key = bare(name);
    if (Object.hasOwn(replacements, key)) throw ignored(View, name, replacements[key]!);
    const hook = hooks.find((each) => bare(each) === key);
    if (hook && hook !== name) throw ignored(View, name, `Write "${hook}"`);
    if (hook && hook in View) throw ignored(View, name, 'Remove the word "static"');
  }
}

/** Static members and those of an instance, but for `_private` ones. No getter is run. */
function membersOf(View: ViewClass): [name: string, value: unknown][] {
  return [View, new View()].flatMap((owner) =>
    memberNames(owner)
      .filter((name) => !name.startsWith('_'))
      .map((name): [string, unknown] => [name, storedValue(owner, name)]),
  );
}

function storedValue(owner: object, name: string): unknown {
  const own = Object.getOwnPropertyDescriptor(owner, name);
  return own ? own.value : storedValue(Object.getPrototypeOf(owner) as object, name);
}

function isCodeOrRecord(value: unknown): boolean {
  return typeof value === 'function' || isRecord(value);
}

function bare(name: string): string {
  return name.replaceAll('_', '').toLowerCase();
}

function ignored(View: ViewClass, name: string, fix: string): ImproperlyConfigured {
  return new ImproperlyConfigured(`${View.name}.${name} would be ignored. ${fix}.`);
}
