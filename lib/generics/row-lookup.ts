// Finds the row that a request's path names, and checks the user's permissions on it.

import { type Awaitable, andThen, isPromise } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { claim } from '../core/pending-calls.js';
import {
  type AnyRow,
  type AnySource,
  type DataSource,
  type LockMode,
  type Query,
  ROW_LOCK,
  narrow,
  rowKey,
} from '../data/source.js';
import { NotFound } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import type { SerializerContext } from '../serializers/options.js';
import { checkStepResult } from '../views/hook-tracking.js';
import { attempt } from '../views/strict.js';
import type { Preconditions } from './preconditions.js';
import type { Prefetcher } from './prefetching.js';
import type { RequestScope } from './scope.js';

/** What the lookup needs of `GenericAPIView`, which imports this module. */
interface LookupView {
  readonly request: APIRequest;
  readonly $scope: RequestScope;
  readonly $preconditions: Preconditions | null;
  readonly $prefetcher: Prefetcher | undefined;
  readonly $lookup: { readonly field: string; readonly param: string };
  getSource(): AnySource;
  getSerializerContext(): SerializerContext;
  getObject(): Promise<object>;
  $inherits(hook: string): boolean;
  $scopedQuery(): Awaitable<Query>;
  checkObjectPermissions(request: APIRequest, object: unknown): Awaitable<void>;
}

export class RowLookup {
  readonly #view: LookupView;
  readonly #lock: LockMode | null;
  #found: Promise<object> | undefined;
  #checked: Promise<object> | undefined;
  #permitted: object | undefined;

  /** With a lock, the row stays as it was checked until the transaction ends. */
  constructor(view: LookupView, lock: LockMode | null) {
    this.#view = view;
    this.#lock = lock;
  }

  /** The row whose lookup field has the path's value. It is loaded once. */
  find(): Promise<object> {
    return (this.#found ??= this.#find());
  }

  async #find(): Promise<object> {
    const view = this.#view;
    const { field, param } = view.$lookup;
    const value = view.request.params[param];
    if (value === undefined) {
      throw new ImproperlyConfigured(
        `${view.constructor.name} is on a route with no ":${param}". Add it, or set lookupParam.`,
      );
    }
    const scoping = andThen(view.$scope.viewsParent(), () => view.$scopedQuery());
    const finding = andThen(scoping, (all) =>
      andThen(this.#prefetching(narrow(all, { [field]: value })), (query) => this.#first(query)),
    );
    const row = (await finding)[0] ?? notFound();
    const permitting = this.#permit(row);
    // An override may add to the row, so `checked` decides on what that returns.
    const checking = andThen(permitting, () =>
      view.$inherits('getObject') ? view.$preconditions?.check(row) : undefined,
    );
    if (isPromise(checking)) await checking;
    return row;
  }

  #prefetching(query: Query): Awaitable<Query> {
    const { $prefetcher: prefetcher } = this.#view;
    // A bad `?fields=` is refused later, once the row has been checked.
    const context = prefetcher && attempt(() => this.#view.getSerializerContext());
    return context ? prefetcher.extend(query, context) : query;
  }

  /** What `getObject` returns, held to the scope and checked even if that is overridden. */
  checked(): Promise<object> {
    // The inherited `getObject` has done all that `#check` does.
    return this.#view.$inherits('getObject') ? this.find() : (this.#checked ??= this.#check());
  }

  async #check(): Promise<object> {
    const view = this.#view;
    await view.$scope.viewsParent();
    let row = await claim(view.getObject());
    if (!row || row !== this.#permitted) {
      if (row && this.#lock) row = await this.#locked(row);
      if (!row || !(await view.$scope.includes(row))) notFound();
      await this.#permit(row);
    }
    await view.$preconditions?.check(row);
    return row;
  }

  /** Locks a row that an override of `getObject` found, and has it found again as it now is. */
  async #locked(row: object): Promise<object> {
    const view = this.#view;
    const stored = (await this.#first(await view.$scope.selection(row as AnyRow)))[0] ?? notFound();
    const fresh = await claim(view.getObject());
    // The same object twice is one that was loaded earlier, and kept.
    if (fresh === row) return Object.assign(Object.isFrozen(row) ? { ...row } : row, stored);
    const source = view.getSource();
    if (rowKey(source, row) !== rowKey(source, fresh ?? row)) notFound();
    return fresh;
  }

  #first(query: Query): Promise<object[]> {
    const source = this.#view.getSource() as DataSource;
    const one = { ...query, limit: 1 };
    if (this.#lock && source.$isTransactional) Object.assign(one, { [ROW_LOCK]: this.#lock });
    return source.find(one);
  }

  #permit(row: object): Awaitable<void> {
    return andThen(claim(this.#view.checkObjectPermissions(this.#view.request, row)), (result) => {
      checkStepResult(result);
      this.#permitted = row;
    });
  }
}

function notFound(): never {
  throw new NotFound(message('row_not_found'));
}
