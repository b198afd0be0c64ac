import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { type AnyRow, type DataSource, withKeys } from '../data/source.js';
import { NotFound } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import { mayDescribe, underlyingDefinition } from '../serializers/definition.js';
import type { AnySerializer, SerializerContext } from '../serializers/options.js';
import { APIView, type Handler } from '../views/api-view.js';
import { CONFIG } from '../views/as-view.js';
import type { ServedMethod, ViewKind } from '../views/declaration.js';
import { ACTION_HOOKS, checkStepResult } from '../views/hook-tracking.js';
import type { Operation } from '../views/operation.js';
import { attempt } from '../views/strict.js';
import {
  type ContractedAction,
  callWithContract,
  contractOperation,
  serializerIn,
} from './action-contract.js';
import {
  ACTION_VALIDATORS,
  type Action,
  type Actions,
  type Handlers,
  actionsOf,
  viewSetMethods,
} from './action-table.js';
import { create, destroy, retrieve, update } from './actions.js';
import { GenericAPIView } from './generic-view.js';
import { hasStandardActions } from './prefetching.js';
import { genericFindings } from './strict.js';

/**
 * The routes of one resource in one class, with no data source. Give it any of `list`, `create`,
 * `retrieve`, `update`, `partialUpdate` and `destroy`, and register it on a router.
 */
export class ViewSet extends APIView {
  /** Extra actions, and the options that differ by action. A subclass adds to its parent's. */
  declare static actions: Actions | undefined;
  /** For `asView()` without a router: the action for each HTTP method. */
  declare static handlers: Handlers | undefined;
  /** The route parameter that names one object; `id` by default. */
  declare static lookupParam: string | undefined;

  /** Define it, and what it returns has its object permissions checked before each detail action. */
  getObject?(): unknown;

  override get action(): string | null {
    return actionOf(this)?.name ?? null;
  }

  /** @internal */
  override $callHandler(handler: Handler): unknown {
    const action = contractedAction(this);
    if (!action) return super.$callHandler(handler);
    return callWithContract(this, action, (valid) => handler.call(this, this.request, valid));
  }

  /** @internal */
  override $impliedOperation(): Operation {
    return { ...super.$impliedOperation(), ...declaredByAction(this) };
  }

  /** @internal */
  $contextFor(): Promise<SerializerContext> {
    return Promise.resolve({ request: this.request });
  }

  /** @internal */
  $currentObject(): unknown {
    return checksObject(this) ? this.getObject?.() : undefined;
  }

  /** @internal */
  override $checkObjects(): Awaitable<void> {
    if (checksObject(this)) return this.#checkObject(this.request);
  }

  async #checkObject(request: APIRequest): Promise<void> {
    if (this.getObject) {
      const object = await this.getObject();
      if (object === null || object === undefined) throw new NotFound(message('row_not_found'));
      return checkStepResult(await this.checkObjectPermissions(request, object));
    }
    const permissions = this.$policies('permissions');
    if (!permissions.some((each) => each.checksObjects)) return;
    throw new ImproperlyConfigured(
      `${this.constructor.name} has object permissions, and no object to check. Give it a ` +
        `getObject() method, or check by hand and set actions.${this.action}.checkObject to false.`,
    );
  }

  /** @internal */
  static override $kind: ViewKind = viewSetKind(APIView.$kind);
}

/** A viewset over a data source, with no actions yet: add the mixins that you want. */
export class GenericViewSet<Row extends object = AnyRow> extends GenericAPIView<Row> {
  /** Extra actions, and the options that differ by action. A subclass adds to its parent's. */
  declare static actions: Actions | undefined;
  /** For `asView()` without a router: the action for each HTTP method. */
  declare static handlers: Handlers | undefined;

  override get action(): string | null {
    return actionOf(this)?.name ?? null;
  }

  /** @internal */
  override $callHandler(handler: Handler): unknown {
    const action = contractedAction(this);
    if (!action) return super.$callHandler(handler);
    return callWithContract(this, action, (valid) => handler.call(this, this.request, valid));
  }

  /** @internal */
  override $impliedOperation(): Operation {
    return { ...super.$impliedOperation(), ...declaredByAction(this) };
  }

  /** @internal PUT and PATCH replace the row's values, so `unique` must not count the row itself. */
  async $contextFor(option: 'input' | 'output'): Promise<SerializerContext> {
    const isUpdate = option === 'input' && ['PUT', 'PATCH'].includes(this.request.method);
    const row = isUpdate && this.$isAboutObject ? await this.$checkedObject() : undefined;
    return this.getSerializerContext(row);
  }

  /** @internal */
  override get $showsOwnSerializer(): boolean {
    const output = actionOf(this)?.contract?.output;
    if (!output) return true;
    const own = attempt(() => this.getSerializer(this.request));
    return underlyingDefinition(serializerIn(output)) === underlyingDefinition(own);
  }

  /** @internal The request was admitted to the row, even if the action has moved it out of scope. */
  async $currentObject(output: AnySerializer): Promise<object | undefined> {
    const source = this.getSource() as DataSource;
    if (!actionOf(this)?.detail || !mayDescribe(output, source)) return undefined;
    const row = (await this.$checkedObject()) as AnyRow;
    const [stored] = await source.find({ where: withKeys(source, [row]) });
    return { ...row, ...stored };
  }

  /** @internal */
  get $ownParameters(): string[] {
    const { sparseFields, expandFields } = this.$options;
    const selecting = [sparseFields ? 'fields' : [], expandFields ? 'expand' : []].flat();
    return [...this.$listParameters.map(({ name }) => name), ...selecting];
  }

  /** @internal */
  override get $actionInput(): AnySerializer | undefined {
    const input = actionOf(this)?.contract?.input;
    return input ? serializerIn(input) : undefined;
  }

  /** @internal */
  override get $isAboutObject(): boolean {
    return checksObject(this);
  }

  /** @internal */
  static override $kind: ViewKind = {
    ...viewSetKind(GenericAPIView.$kind),
    findings: viewSetFindings,
  };
}

/** Lists rows, and shows one. */
export class ReadOnlyModelViewSet<Row extends object = AnyRow> extends GenericViewSet<Row> {
  list(_request: APIRequest): unknown {
    return this.respondWithList();
  }

  retrieve(_request: APIRequest): unknown {
    return retrieve(this);
  }

  static {
    hasStandardActions(this);
  }
}

/**
 * Lists, creates, shows, updates and deletes rows.
 *
 * @example
 * const Book = modelSerializer(books, { fields: ['id', 'title'] });
 * class BookViewSet extends ModelViewSet.of(new DrizzleSource(db, books), Book) {}
 * router.register('books', BookViewSet);
 */
export class ModelViewSet<Row extends object = AnyRow> extends ReadOnlyModelViewSet<Row> {
  create(_request: APIRequest): unknown {
    return create(this);
  }

  update(_request: APIRequest): unknown {
    return update(this, 'validate');
  }

  partialUpdate(_request: APIRequest): unknown {
    return update(this, 'validatePartial');
  }

  destroy(_request: APIRequest): unknown {
    return destroy(this);
  }

  static {
    hasStandardActions(this);
  }
}

/** The action that a viewset's request leads to. */
export function actionOf(view: APIView, method = view.request.method): Action | undefined {
  const name = view[CONFIG].handlers.get(method);
  return name === undefined ? undefined : actionsOf(view.constructor).get(name);
}

function contractedAction(view: APIView): ContractedAction | undefined {
  const action = actionOf(view);
  return action?.contract ? { name: action.name, contract: action.contract } : undefined;
}

function declaredByAction(view: APIView): Operation {
  const action = contractedAction(view);
  return action ? contractOperation(action, view.request.method) : {};
}

function checksObject(view: APIView): boolean {
  const action = actionOf(view);
  return action !== undefined && action.detail && action.checkObject;
}

/** An action's `input` can take a foreign key as well as the view's serializer can. */
function viewSetFindings(served: ServedMethod, simulated?: GenericViewSet): string[] {
  const { declaration, handler } = served;
  const input = actionsOf(declaration.View).get(handler)?.contract?.input;
  return genericFindings(served, simulated, input ? serializerIn(input) : undefined);
}

function viewSetKind(base: ViewKind): ViewKind {
  return {
    ...base,
    memberChecks: [...base.memberChecks, 'viewset'],
    validators: { ...base.validators, ...ACTION_VALIDATORS },
    hooks: { ...base.hooks, ...ACTION_HOOKS, getObject: 'check' },
    actionNames: (Class: typeof ViewSet) => [...actionsOf(Class).keys()],
    methodTable: viewSetMethods,
    collectionHandlers: ['list', 'create'],
  };
}
