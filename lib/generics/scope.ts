// The rows that exist for one request of a generic view: its own scope, under its parent's row.

import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { matcher } from '../data/matching.js';
import { compileSelection } from '../data/query.js';
import { checkedScope } from '../data/scope.js';
import type { AnyRow, AnySource, Selection, Where } from '../data/source.js';
import { PermissionDenied } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import { CONFIG } from '../views/as-view.js';
import { checkStepResult } from '../views/await-checks.js';
import { type SimulableView, simulateView } from '../views/simulated-view.js';
import type { GenericOptions, ParentLookup } from './generic-options.js';

/** What the scope needs of `GenericAPIView`, which imports this module. */
interface ScopedView extends SimulableView {
  readonly $options: GenericOptions;
  readonly $lookup: { readonly param: string };
  getSource(): AnySource;
  getScope(request: APIRequest): unknown;
  getParent(): Promise<object | null>;
  checkPermissions(request: APIRequest): Awaitable<void>;
  $checkedObject(): Promise<object>;
}

export class RequestScope {
  readonly #view: ScopedView;
  #where: Promise<Where> | undefined;
  #parentView: ScopedView | undefined;
  #parent: Promise<object | null> | undefined;

  constructor(view: ScopedView) {
    this.#view = view;
  }

  /** The conditions that every row must meet. */
  where(): Promise<Where> {
    return (this.#where ??= this.#findConditions());
  }

  async #findConditions(): Promise<Where> {
    const view = this.#view;
    const parentValues = await this.parentValues();
    const scope: unknown = await view.getScope(view.request);
    const owner = `${view.constructor.name}.getScope`;
    return { $and: [parentValues, checkedScope(scope, owner, view[CONFIG].strict)] };
  }

  /** The parent's row, once the parent's view has admitted the user to it. Null if not nested. */
  parent(): Promise<object | null> {
    return (this.#parent ??= this.#findParent());
  }

  async #findParent(): Promise<object | null> {
    if (!this.#lookup) return null;
    const parent = this.#simulatedParent();
    const { params } = this.#view.request;
    parent.request.params = { ...params, [parent.$lookup.param]: params[this.#lookup.field]! };
    checkStepResult(await parent.checkPermissions(parent.request));
    return parent.$checkedObject();
  }

  /** The foreign key that ties a row to the parent, with its value; empty if not nested. */
  async parentValues(): Promise<AnyRow> {
    const row = (await this.#view.getParent()) as AnyRow | null;
    if (!row) return {};
    return { [this.#lookup!.field]: row[this.#simulatedParent().getSource().primaryKey] };
  }

  #simulatedParent(): ScopedView {
    const { endpoint } = this.#lookup!;
    return (this.#parentView ??= simulateView(this.#view, {
      method: 'GET',
      endpoint,
    }) as ScopedView);
  }

  get #lookup(): ParentLookup | undefined {
    return this.#view.$options.parentLookup;
  }

  /** Whether a row is within the scope. `ifAbsent` is the answer about a field that it lacks. */
  async includes(row: object, ifAbsent?: boolean): Promise<boolean> {
    const source = this.#view.getSource();
    const condition = compileSelection(source, { where: await this.where() });
    return matcher(source, condition, ifAbsent)(row as AnyRow);
  }

  /** Refuses values that the scope rules out: changes to `row`, or else those of a new row. */
  async checkValues(values: object, row?: object): Promise<void> {
    // What a new row lacks is yet to come, from `performCreate` or from the source's defaults.
    if (await this.includes({ ...row, ...values }, row ? undefined : true)) return;
    throw new PermissionDenied(message('out_of_scope'), { code: 'out_of_scope' });
  }

  /** Selects this one row, and only for as long as it is within the scope. */
  async selection<Row>(row: Row): Promise<Selection<Row>> {
    const { primaryKey } = this.#view.getSource();
    const key = { [primaryKey]: (row as AnyRow)[primaryKey] };
    const where: Where = { $and: [await this.where(), key] };
    return { where } as Selection<Row>;
  }
}
