// The table of checks on the members of users' classes. A hook or an option under a wrong name is
// never read, and a view that relies on it is left open. Each check finds one such mistake.

import { PRIVATE_METHODS_ADVICE, isWrittenAsync, lacksPrivateMethods } from './class-source.js';
import { memoize } from './memoize.js';
import { isRecord, memberNames, ownerOf } from './objects.js';
import { ImproperlyConfigured } from './option-validators.js';
import { isTypoOf, nearestName, normalized, translatedName } from './spelling.js';

type Kind = 'view' | 'generic' | 'concrete' | 'viewset' | 'policy' | 'permission' | 'exception';

/** A class to check, and what its members may be meant as. */
export interface Subject {
  readonly kinds: readonly Kind[];
  readonly Class: { readonly name: string };
  readonly instance?: object;
  /** The names that the package reads: a view's static options, or a policy's members. */
  readonly known?: readonly string[];
  /** The names that only `restFramework()` takes. */
  readonly settings?: readonly string[];
  /** The hooks of a permission that still allow everything. */
  readonly unimplemented?: readonly string[];
  /** The methods that are declared as actions, which have a route whatever their names. */
  readonly actions?: readonly string[];
  /** The methods that the view can override. */
  readonly hooks?: readonly string[];
  /** The source text of each of the user's classes, which tells what their own code calls. */
  readonly sources?: readonly string[];
  readonly holdsPolicy?: (value: unknown) => boolean;
  readonly isOptionValue?: (option: string, value: unknown) => boolean;
}

interface Member {
  readonly name: string;
  readonly place: 'static' | 'field' | 'prototype';
  /** Undefined for an instance's getter, which is not run. */
  readonly value: unknown;
  /** Whether the class's own code uses it, so that it has a purpose of its own. */
  readonly isUsed: boolean;
}

interface Check {
  readonly on: Kind;
  /** Only `strict` applies it, as a program that works may fail it. */
  readonly isStrict?: true;
  /** Returns the error message, which follows the name of the class, if the member is a mistake. */
  find(member: Member, subject: Required<Subject>): string | false | undefined;
}

/** The methods that admit or refuse a request. */
const GATES = [
  ...['initial', 'performAuthentication', 'checkPermissions', 'checkObjectPermissions'],
  ...['checkThrottles', 'getAuthenticators', 'getPermissions', 'getThrottles'],
];

const GENERIC_HOOKS = [
  ...['getSource', 'getSerializer', 'getSerializerContext', 'getScope', 'getQuery', 'getObject'],
  ...['checkCreatePermissions', 'performCreate', 'performCreateMany'],
  ...['performUpdate', 'performDestroy'],
];

/** The options that leave a view open if they are ignored. */
const GUARDS = ['authenticators', 'permissions', 'throttles'];

const SYNCHRONOUS = [
  ...['initializeRequest', 'getAuthenticators', 'getPermissions', 'getThrottles', 'getParsers'],
  ...['getRenderers', 'getSource', 'getSerializer', 'getSerializerContext'],
];

const HANDLERS = ['get', 'post', 'put', 'patch', 'delete'];
const ACTIONS = ['list', 'create', 'retrieve', 'update', 'partialUpdate', 'destroy'];

/** Hooks that other frameworks have, or that ours seem to imply, with what to write instead. */
const GUESSES: readonly [name: RegExp, advice: string][] = [
  [/^get(Scope|Query|Query[Ss]et)$/, 'Extend a generic view or viewset'],
  [/^has(Object)?Permissions?$/, 'Move it to a subclass of BasePermission, and list that'],
  [
    /^(check(List|Create|Read|Retrieve|(Partial)?Update|Patch|Edit|Write|Delete|Destroy)Permissions?|authori[sz]e)$/,
    'List a permission, or override "checkObjectPermissions" and await super',
  ],
  [/^validate$/, 'Give it to the serializer'],
  [
    /^(before|after|pre|post|on|perform)(Partial)?(List|Retrieve|Create|Update|Patch|Save|Delete|Destroy)(Many)?$/,
    'Override "performCreate", "performUpdate" or "performDestroy" on a generic view',
  ],
];

/** Options that a view has a getter for, or that a class may have had a method of its own for. */
const MIRRORED = ['throttleScope', 'viewName', 'atomic', 'requireIfMatch'];

/** Advice by normalized name, for members of Django REST framework that have no counterpart. */
const VIEWSET_ADVICE = {
  httpmethodnames: 'Extend a class, or mixins, with only the actions that you want',
  lookupurlkwarg: 'Write "static lookupParam"',
  lookupvalueregex: 'Remove it, and check the value where you look it up',
};

const GENERIC_ADVICE = {
  ...VIEWSET_ADVICE,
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

/** Under any of these names, an exception's static field would leave the error a bare 500. */
const EXCEPTION_FIELDS = Object.entries({
  status: ['statusCode', 'status_code', 'defaultStatus'],
  defaultCode: ['code', 'default_code'],
  defaultDetail: ['detail', 'message', 'defaultMessage', 'default_detail'],
});

const CHECKS: readonly Check[] = [
  {
    on: 'view',
    find: ({ name, place, isUsed }, { known, settings }) =>
      place === 'static' &&
      !isUsed &&
      settings.includes(name) &&
      !known.includes(name) &&
      `.${name} has no effect on this view. Give it to restFramework() instead.`,
  },
  {
    on: 'view',
    find: ({ name, place, value }) =>
      place === 'static' &&
      typeof value === 'function' &&
      GATES.includes(name) &&
      `.${name} is never called. Remove the word "static".`,
  },
  {
    on: 'view',
    find({ name, place, value, isUsed }, { known, holdsPolicy, isOptionValue }) {
      if (place === 'static' || !known.includes(name)) return;
      const isMeant =
        place === 'field'
          ? holdsPolicy(value) || isOptionValue(name, value)
          : !isUsed && !MIRRORED.includes(name);
      return (
        (isMeant || GUARDS.includes(name)) &&
        `.${name} belongs to each instance, where it has no effect. Write "static ${name}".`
      );
    },
  },
  {
    // A name that is merely close to an option's is the user's own, unless its value says otherwise.
    on: 'view',
    find({ name, value }, { known, holdsPolicy }) {
      if (known.includes(name) || (name === name.toUpperCase() && !holdsPolicy(value))) return;
      const scope = typeof value === 'string' ? nearestName(name, ['throttleScope']) : undefined;
      const option = scope ?? (holdsPolicy(value) ? nearestName : translatedName)(name, known);
      return option && misnamed(name, `static ${option}`);
    },
  },
  {
    on: 'view',
    find({ name, place, isUsed }, { instance }) {
      if (place === 'static') return;
      const camelCase = name.includes('_')
        ? memberNames(instance).filter((each) => !each.includes('_'))
        : [];
      const method =
        translatedName(name, [...camelCase, ...GATES]) ??
        GATES.find((each) => each === `${name}s` && !isUsed);
      return method && misnamed(name, method);
    },
  },
  {
    on: 'view',
    find: ({ name, value }, { hooks }) =>
      SYNCHRONOUS.includes(name) &&
      hooks.includes(name) &&
      isWrittenAsync(value) &&
      `.${name} must not be async. Load what it needs in an override of initial().`,
  },
  { on: 'viewset', find: misnamedHook(['getObject', 'partialUpdate'], VIEWSET_ADVICE) },
  {
    on: 'viewset',
    find({ name, value }, { instance, known }) {
      const isNear = /actions?$/i.test(name) || nearestName(name, ['actions']) !== undefined;
      if (name === 'actions' || !isNear || !isRecord(value)) return;
      const isAction = ([method, options]: [string, unknown]): boolean =>
        method in instance &&
        isRecord(options) &&
        Object.keys(options).some((key) => key === 'detail' || nearestName(key, known));
      return Object.entries(value).some(isAction) && misnamed(name, 'static actions');
    },
  },
  { on: 'generic', find: misnamedHook(GENERIC_HOOKS, GENERIC_ADVICE) },
  {
    // Text, or a list, under such a name is more likely about OAuth than about rows.
    on: 'generic',
    find: ({ name, value, isUsed }, { sources }) =>
      name !== 'getScope' &&
      !(isUsed && (name.endsWith('s') || /\bgetScope(\s*[(=]|",)/.test(sources.join()))) &&
      /^(get)?scopes?$/.test(normalized(name)) &&
      (typeof value === 'function' || isRecord(value)) &&
      ignored(name, 'Write the method "getScope"'),
  },
  {
    on: 'policy',
    find({ name, place }, { known }) {
      if (place !== 'static') return misnamedInPolicy(name, translatedName(name, known));
      return known.includes(name) && ` has a static "${name}". Remove the word "static".`;
    },
  },
  {
    // Both of a permission's hooks allow by default, so a typo in one would admit everybody.
    on: 'permission',
    find: ({ name, place }, { known, unimplemented }) =>
      place !== 'static' &&
      !known.includes(name) &&
      misnamedInPolicy(name, nearestName(name, unimplemented)),
  },
  {
    on: 'exception',
    find({ name }) {
      const field = EXCEPTION_FIELDS.find(([, names]) => names.includes(name))?.[0];
      return field && misnamed(name, `static ${field}`);
    },
  },
  {
    on: 'view',
    isStrict: true,
    find: uncalled((name, { hooks, kinds }) => {
      const names = [...hooks, ...(kinds.includes('viewset') ? ACTIONS : HANDLERS)];
      if (names.includes(name)) return;
      const hook = names.find((each) => isTypoOf(name, each));
      return hook ? `Write "${hook}"` : GUESSES.find(([guess]) => guess.test(name))?.[1];
    }),
  },
  {
    on: 'viewset',
    isStrict: true,
    find: uncalled((name) => HANDLERS.includes(name) && `Write "${nearestName(name, ACTIONS)}"`),
  },
  {
    on: 'concrete',
    isStrict: true,
    find: ({ name, value }, { sources }) =>
      typeof value === 'function' &&
      ACTIONS.includes(name) &&
      !sources.some((each) => each.includes(`this.${name}`) || lacksPrivateMethods(each)) &&
      `.${name} is never called. Override the handler of its HTTP method.`,
  },
];

/** Throws ImproperlyConfigured at the first member that one of the checks finds. */
export function checkMembers(subject: Subject): void {
  const [mistake] = mistakesIn(subject, undefined);
  if (mistake) throw new ImproperlyConfigured(mistake);
}

/** What the checks that only `strict` applies find. */
export const strictMistakes = memoize((subject: Subject) => mistakesIn(subject, true));

function mistakesIn(given: Subject, isStrict: true | undefined): string[] {
  const subject = { ...NOTHING_KNOWN, ...given };
  const members = membersOf(subject);
  return CHECKS.filter((check) => subject.kinds.includes(check.on) && check.isStrict === isStrict)
    .flatMap((check) => members.map((member) => check.find(member, subject)))
    .flatMap((mistake) => (mistake ? [subject.Class.name + mistake] : []));
}

const NOTHING_KNOWN = {
  actions: [],
  hooks: [],
  sources: [],
  isOptionValue: () => false,
  instance: {},
  known: [],
  settings: [],
  unimplemented: [],
  holdsPolicy: () => false,
};

/** Static members and those of the instance, except actions and `_private` ones. */
function membersOf({ Class, instance, actions, sources }: Required<Subject>): Member[] {
  const namesIn = (owner: object): string[] =>
    [...new Set(memberNames(owner))].filter((name) => !/^[_$]/.test(name));
  const reads = sources.join().matchAll(/(?<!\bsuper)\.(\w+)\b(?!\s*=[^=])/g);
  const used = new Set([...reads].map(([, name]) => name));
  // Code that cannot be read may use any member. One that looks like a guard must be seen in use.
  const isPartial = sources.some(lacksPrivateMethods);
  const isUsed = (name: string): boolean => used.has(name) || (isPartial && !looksLikeGuard(name));
  const statics = namesIn(Class).map((name): Member => {
    return { name, place: 'static', value: Reflect.get(Class, name), isUsed: isUsed(name) };
  });
  const others = namesIn(instance).map((name): Member => {
    const owner = ownerOf(instance, name)!;
    const value: unknown = Object.getOwnPropertyDescriptor(owner, name)!.value;
    return {
      name,
      place: owner === instance ? 'field' : 'prototype',
      value,
      isUsed: isUsed(name),
    };
  });
  return [...statics, ...others.filter(({ name }) => !actions.includes(name))];
}

function looksLikeGuard(name: string): boolean {
  const hooks = [...GATES, 'getScope', 'getQuery', 'getObject'];
  return (
    /auth|permi|scope|query|throttl|allowed|trusted/i.test(name) ||
    hooks.some((hook) => isTypoOf(name, hook))
  );
}

/** A check on the methods that neither the package nor the class itself calls. */
function uncalled(
  adviceFor: (name: string, subject: Required<Subject>) => string | false | undefined,
): Check['find'] {
  return ({ name, place, value, isUsed }, subject) => {
    const isMethod = place !== 'static' && typeof value === 'function';
    const advice = isMethod && !isUsed && adviceFor(name, subject);
    const doubt = subject.sources.some(lacksPrivateMethods) ? PRIVATE_METHODS_ADVICE : '';
    return advice && `.${name} is never called. ${advice}, or start its name with "_".${doubt}`;
  };
}

function misnamedHook(hooks: readonly string[], advice: Record<string, string>): Check['find'] {
  return ({ name, place, isUsed }) => {
    const key = normalized(name);
    if (name === 'performDelete' && isUsed) return;
    if (Object.hasOwn(advice, key)) return ignored(name, advice[key]!);
    const hook = hooks.find((each) => normalized(each) === key);
    if (hook !== name) return hook && misnamed(name, hook);
    return place === 'static' && ignored(name, 'Remove the word "static"');
  };
}

function misnamedInPolicy(name: string, meant: string | undefined): string | undefined {
  return meant && ` has "${name}". Name it "${meant}".`;
}

function misnamed(name: string, meant: string): string {
  return ignored(name, `Write "${meant}"`);
}

function ignored(name: string, fix: string): string {
  return `.${name} would be ignored. ${fix}.`;
}
