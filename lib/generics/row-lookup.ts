// Finds the row that a request's path names, and checks the user's permissions on it.

import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { claim } from '../core/pending-calls.js';
import { type AnySource, type DataSource, type Query, narrow } from '../data/source.js';
import { NotFound } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import { checkStepResult } from '../views/hook-tracking.js';
import type { RequestScope } from './scope.js';

/** What the lookup needs of `GenericAPIView`, which imports this module. */
interface LookupView {
  readonly request: APIRequest;
  readonly $scope: RequestScope;
  readonly $lookup: { readonly field: string; readonly param: string };
  getSource(): AnySource;
  getParent(): Promise<object | null>;
  getObject(): Promise<object>;
  $scopedQuery(): Promise<Query>;
  checkObjectPermissions(request: APIRequest, object: unknown): Awaitable<void>;
}

export class RowLookup {
  readonly #view: LookupView;
  #found: Promise<object> | undefined;
  #checked: Promise<object> | undefined;
  #permitted: object | undefined;

  constructor(view: LookupView) {
    this.#view = view;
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
    return this.#permit(await this.#first(query));
  }

  /** What `getObject` returns, held to the scope and checked even if that is overridden. */
  checked(): Promise<object> {
    return (this.#checked ??= this.#check());
  }

  async #check(): Promise<object> {
    const view = this.#view;
    await claim(view.getParent());
    const row = await claim(view.getObject());
    if (row && row === this.#permitted) return row;
    if (!row || !(await view.$scope.includes(row))) throw notFound();
    return this.#permit(row);
  }

  async #first(query: Query): Promise<object> {
    const [row] = await (this.#view.getSource() as DataSource).find({ ...query, limit: 1 });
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
