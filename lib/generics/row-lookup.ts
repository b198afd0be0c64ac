// Finds the row that a request's path names, and checks the user's permissions on it.

import type { Awaitable } from '../core/awaitable.js';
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
import { CONFIG } from '../views/as-view.js';
import { overrides } from '../views/declaration.js';
import { checkStepResult } from '../views/hook-tracking.js';
import type { ViewConfig } from '../views/view-config.js';
import type { Preconditions } from './preconditions.js';
import type { RequestScope } from './scope.js';

/** What the lookup needs of `GenericAPIView`, which imports this module. */
interface LookupView {
  readonly request: APIRequest;
  readonly [CONFIG]: ViewConfig;
  readonly $scope: RequestScope;
  readonly $preconditions: Preconditions | null;
  readonly $lookup: { readonly field: string; readonly param: string };
  getSource(): AnySource;
  getParent(): Promise<object | null>;
  getObject(): Promise<object>;
  $scopedQuery(): Promise<Query>;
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
    const query = narrow(await view.$scopedQuery(), { [field]: value });
    const row = await this.#permit(await this.#first(query));
    // An override may add to the row, so `checked` decides on what that returns.
    if (!overrides(view[CONFIG].declaration, 'getObject')) await view.$preconditions?.check(row);
    return row;
  }

  /** What `getObject` returns, held to the scope and checked even if that is overridden. */
  checked(): Promise<object> {
    return (this.#checked ??= this.#check());
  }

  async #check(): Promise<object> {
    const view = this.#view;
    await claim(view.getParent());
    let row = await claim(view.getObject());
    if (!row || row !== this.#permitted) {
      if (row && this.#lock) row = await this.#locked(row);
      if (!row || !(await view.$scope.includes(row))) throw notFound();
      await this.#permit(row);
    }
    await view.$preconditions?.check(row);
    return row;
  }

  /** Locks a row that an override of `getObject` found, and has it found again as it now is. */
  async #locked(row: object): Promise<object> {
    const view = this.#view;
    const stored = await this.#first(await view.$scope.selection(row as AnyRow));
    const fresh = await claim(view.getObject());
    // The same object twice is one that was loaded earlier, and kept.
    if (fresh === row) return Object.assign(Object.isFrozen(row) ? { ...row } : row, stored);
    const source = view.getSource();
    if (rowKey(source, row) !== rowKey(source, fresh ?? row)) throw notFound();
    return fresh;
  }

  async #first(query: Query): Promise<object> {
    const source = this.#view.getSource() as DataSource;
    const one = { ...query, limit: 1 };
    if (this.#lock && source.$isTransactional) Object.assign(one, { [ROW_LOCK]: this.#lock });
    const [row] = await source.find(one);
    if (!row) throw notFound();
    return row;
  }

  async #permit(row: object): Promise<object> {
    checkStepResult(await claim(this.#view.checkObjectPermissions(this.#view.request, row)));
    return (this.#permitted = row);
  }
}

function notFound(): NotFound {
  return new NotFound(message('row_not_found'));
}
