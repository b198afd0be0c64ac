// Reads a viewset's `static actions`, for its routers and for the viewset itself.

import { memoize } from '../core/memoize.js';
import { hasMethods, isRecord } from '../core/objects.js';
import { ImproperlyConfigured, checkOptions, flag, mustBe } from '../core/option-validators.js';
import { nearestName } from '../core/spelling.js';
import { kebabCase } from '../core/text.js';
import type { AnySerializer } from '../serializers/options.js';
import { APIView } from '../views/api-view.js';
import { overridableNames } from '../views/as-view.js';
import {
  type MethodTable,
  OTHER_METHODS,
  type ViewKind,
  handlerTable,
} from '../views/declaration.js';
import type { Settings, ViewOptions } from '../views/options.js';
import { CONTRACT_OPTIONS, type Contract, checkContract } from './action-contract.js';
import type { FilterFields } from './generic-options.js';
import { GenericAPIView } from './generic-view.js';

/** An extra action's route, its input and output, and any of the view's static fields that differ for this action. */
export interface ActionOptions
  extends Contract, ViewOptions, Pick<Settings, 'pagination' | 'filters'> {
  /** Whether it is about one row (`/books/1/restock/`) or the list (`/books/stats/`). */
  detail?: boolean;
  /** `['get']` by default. */
  methods?: readonly string[];
  /** The end of its path and of its route's name; its own name in kebab case by default. */
  path?: string;
  /** False leaves it to a detail action to look up its row, and to check object permissions. */
  checkObject?: boolean;
  serializer?: AnySerializer;
  filterFields?: FilterFields;
  searchFields?: readonly string[];
  orderingFields?: readonly string[] | Readonly<Record<string, string>>;
  ordering?: readonly string[];
  maxBulkCreate?: number;
  requireIfMatch?: boolean;
  partialPut?: boolean;
  sparseFields?: boolean;
  expandFields?: readonly string[];
}

/**
 * Options by the name of a viewset's method: a standard action, or an extra one. False drops an
 * action, and true keeps it as it is inherited.
 */
// The intersection lets code read an option of an entry without ruling out a boolean first.
export type Actions = Readonly<Record<string, ActionOptions | (boolean & ActionOptions)>>;

/** The name of the action for each lower-case HTTP method: `{ get: 'list', post: 'create' }`. */
export type Handlers = Readonly<Record<string, string>>;

export interface Action {
  readonly name: string;
  readonly detail: boolean;
  readonly methods: readonly string[];
  /** Null for a standard action. */
  readonly path: string | null;
  readonly checkObject: boolean;
  readonly overrides: object;
  /** Null if the action declares no input, query, output or status. */
  readonly contract: Contract | null;
}

interface ViewSetClass {
  readonly name: string;
  readonly prototype: object;
  readonly actions?: Actions | undefined;
  readonly handlers?: Handlers | undefined;
  readonly $kind?: ViewKind;
}

const METHODS = ['get', 'head', 'post', 'put', 'patch', 'delete', 'options'];
const STANDARD: Readonly<Record<string, ActionOptions>> = {
  list: { detail: false, methods: ['get'] },
  create: { detail: false, methods: ['post'] },
  retrieve: { detail: true, methods: ['get'] },
  update: { detail: true, methods: ['put'] },
  partialUpdate: { detail: true, methods: ['patch'] },
  destroy: { detail: true, methods: ['delete'] },
};

const ROUTE_OPTIONS = ['detail', 'methods', 'path', 'checkObject'];

export const ACTION_VALIDATORS = {
  actions: mustBe<Actions>('an object of options by action', isRecord),
  handlers: mustBe<Handlers>("an object such as { get: 'list' }", isRecord),
  lookupParam: mustBe<string>('the name of a route parameter', (name) => typeof name === 'string'),
};

/** Every action that the class has, by name. */
export const actionsOf = memoize((ViewSet: ViewSetClass): ReadonlyMap<string, Action> => {
  const { declared, dropped } = inheritedActions(ViewSet);
  const standard = Object.keys(STANDARD).filter((name) => hasMethods(ViewSet.prototype, name));
  // PATCH can do all that PUT can, so it must not be a way around a rule for `update`.
  if (declared.has('update') && standard.includes('partialUpdate')) {
    if (dropped.has('update') && !declared.has('partialUpdate')) {
      throw new ImproperlyConfigured(
        `${ViewSet.name} drops update, and PATCH could still change a row. ` +
          'Add partialUpdate: false to drop that too, or partialUpdate: true to keep it.',
      );
    }
    declared.set('partialUpdate', { ...declared.get('update'), ...declared.get('partialUpdate') });
  }
  const names = new Set([...standard, ...declared.keys()]);
  // A dropped action is read too, so that a misspelt name does not leave the real one open.
  const actions = [...names].map((name) => readAction(ViewSet, name, declared.get(name)));
  return new Map(actions.filter(({ name }) => !dropped.has(name)).map((each) => [each.name, each]));
});

interface InheritedActions {
  /** A dropped action keeps its options, for PATCH and for a subclass that brings it back. */
  readonly declared: Map<string, ActionOptions>;
  readonly dropped: Set<string>;
}

/** A subclass adds to its parent's actions, so that it cannot drop a permission by leaving it out. */
function inheritedActions(ViewSet: ViewSetClass | null): InheritedActions {
  if (!ViewSet || !('actions' in ViewSet)) return { declared: new Map(), dropped: new Set() };
  const actions = inheritedActions(Object.getPrototypeOf(ViewSet) as ViewSetClass | null);
  if (!Object.hasOwn(ViewSet, 'actions')) return actions;

  const own = ACTION_VALIDATORS.actions(ViewSet.actions, `${ViewSet.name}.actions`);
  for (const [name, entry] of Object.entries(own)) {
    const options = typeof entry === 'boolean' ? {} : entry;
    const where = `${ViewSet.name}.actions.${name}`;
    const unset = Object.entries(mustBe<object>('an object', isRecord)(options, where)).find(
      ([, value]) => value === undefined,
    );
    if (unset) {
      throw new ImproperlyConfigured(`${where}.${unset[0]} is undefined. Check its import.`);
    }
    actions.declared.set(name, { ...actions.declared.get(name), ...options });
    if (entry === false) actions.dropped.add(name);
    else actions.dropped.delete(name);
  }
  return actions;
}

function readAction(ViewSet: ViewSetClass, name: string, options: ActionOptions = {}): Action {
  const where = `${ViewSet.name}.actions.${name}`;
  const standard = Object.hasOwn(STANDARD, name) ? STANDARD[name] : undefined;
  if (name in GenericAPIView.prototype) {
    throw new ImproperlyConfigured(
      `${where} is named as a member that views have already. Give the method another name, ` +
        `and keep its URL with path: '${kebabCase(name)}'.`,
    );
  }
  if (!hasMethods(ViewSet.prototype, name)) {
    const meant = nearestName(name, Object.keys(STANDARD));
    throw new ImproperlyConfigured(
      `${where} has no method. ${meant ? `Write "${meant}"` : `Add ${name}(request)`}.`,
    );
  }
  const statics = overridableNames(ViewSet, APIView);
  checkOptions(where, options, [...ROUTE_OPTIONS, ...CONTRACT_OPTIONS, ...statics]);
  if (standard && (options.detail ?? options.methods ?? options.path) !== undefined) {
    throw new ImproperlyConfigured(
      `${where} has a fixed route. Remove "detail", "methods" and "path".`,
    );
  }
  const {
    detail,
    methods = ['get'],
    path = kebabCase(name),
    checkObject = true,
    ...others
  } = { ...options, ...standard };
  if (typeof detail !== 'boolean') {
    throw new ImproperlyConfigured(
      `${where} needs "detail": true if it is about one row, else false.`,
    );
  }
  flag(checkObject, `${where}.checkObject`);
  mustBe('a path with no slash at either end', isInnerPath)(path, `${where}.path`);
  const lowered = [methods].flat().map((method) => String(method).toLowerCase());
  if (lowered.length === 0 || !lowered.every((method) => METHODS.includes(method))) {
    throw new ImproperlyConfigured(`${where} needs "methods" from ${METHODS.join(', ')}.`);
  }
  const { contract, overrides } = splitOptions(others, statics);
  if (contract) checkContract(contract, lowered, where);
  const hasSerializers = contract && ('input' in contract || 'output' in contract);
  if (standard && hasSerializers && ViewSet.prototype instanceof GenericAPIView) {
    throw new ImproperlyConfigured(
      `${where} validates and represents by itself. Write "serializer" for "input" and "output".`,
    );
  }
  const route = { detail, methods: lowered, path: standard ? null : path };
  return { name, ...route, checkObject, overrides, contract };
}

/** A static field of the class's own, such as `status`, stays one for an action to override. */
function splitOptions(
  options: object,
  statics: readonly string[],
): Pick<Action, 'contract' | 'overrides'> {
  const entries = Object.entries(options);
  const contract = entries.filter(([name]) => !statics.includes(name));
  return {
    contract: contract.length > 0 ? Object.fromEntries(contract) : null,
    overrides: Object.fromEntries(entries.filter(([name]) => statics.includes(name))),
  };
}

function isInnerPath(path: unknown): boolean {
  return typeof path === 'string' && !/^$|^\/|\/$/.test(path);
}

/** The viewset's handlers on one route, each with its action's own options. */
export function viewSetMethods(ViewSet: ViewSetClass, view: object): MethodTable {
  const { handlers, name } = ViewSet;
  if (!handlers) {
    throw new ImproperlyConfigured(
      `${name} is a viewset. Register it on a router and use router.routes(), or bind its actions yourself: ` +
        `${name}.asView({ handlers: { get: 'list' } }).`,
    );
  }
  for (const [method, action] of Object.entries(handlers)) {
    if (METHODS.includes(method) && actionsOf(ViewSet).has(action)) continue;
    throw new ImproperlyConfigured(
      `${name} cannot bind "${method}" to "${action}". Give a lower-case HTTP method, and a ` +
        'standard action or one from "static actions".',
    );
  }
  const nameFor = (method: string): string | undefined =>
    handlers[method] ?? (method === 'options' ? method : undefined);
  const table = handlerTable(view, nameFor);
  const byMethod = new Map<string, object>();
  for (const [method, name] of table) {
    const action = actionsOf(ViewSet).get(name);
    if (!action) continue;
    byMethod.set(method, action.overrides);
    // On an extra action's route, OPTIONS and a 405 must give away no more than the action would.
    if (action.path !== null && !byMethod.has(OTHER_METHODS)) {
      byMethod.set(OTHER_METHODS, action.overrides);
    }
  }
  return { handlers: table, overrides: byMethod };
}
