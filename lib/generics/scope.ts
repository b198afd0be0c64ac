// The rows that exist for one request of a generic view: its own scope, under its parent's row.

import { isDeepStrictEqual } from 'node:util';
import { type Awaitable, andThen } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { claim } from '../core/pending-calls.js';
import { scopedWhere } from '../data/relation-scopes.js';
import { ScopeCheck } from '../data/scope-check.js';
import { checkedScope, filledFromScope } from '../data/scope.js';
import {
  type AnyRow,
  type AnySource,
  type DataSource,
  type LockMode,
  type Selection,
  type Where,
  rowKey,
  withKeys,
} from '../data/source.js';
import { PermissionDenied } from '../http/exceptions.js';
import { type APIRequest, isSafeMethod } from '../http/request.js';
import { parentKeysOf } from '../serializers/link-params.js';
import { CONFIG } from '../views/as-view.js';
import { checkStepResult } from '../views/hook-tracking.js';
import { type SimulableView, simulateView } from '../views/simulated-view.js';
import type { GenericOptions, ParentLookup } from './generic-options.js';

/** What the scope needs of `GenericAPIView`, which imports this module. */
interface ScopedView extends SimulableView {
  readonly $options: GenericOptions;
  readonly $lookup: { readonly param: string };
  $inherits(hook: string): boolean;
  getSource(): AnySource;
  getScope(request: APIRequest): unknown;
  getParent(): Promise<object | null>;
  checkPermissions(request: APIRequest): Awaitable<void>;
  $checkedObject(): Promise<object>;
  $lockRows(mode: LockMode, parentMode: LockMode): void;
}

export class RequestScope {
  readonly #view: ScopedView;
  readonly #parentLock: LockMode | null;
  #where: Awaitable<Where> | undefined;
  #check: ScopeCheck | undefined;
  #parentKey: string | undefined;
  #parent: Promise<object> | undefined;
  readonly #written: object[] = [];
  /** What the client has sent for new rows, by field. */
  readonly #submitted = new Map<string, Set<unknown>>();

  constructor(view: ScopedView, parentLock: LockMode | null) {
    this.#view = view;
    this.#parentLock = parentLock;
  }

  /** The conditions that every row must meet. */
  where(): Awaitable<Where> {
    const view = this.#view;
    return (this.#where ??= andThen(this.parentValues(), (parentValues) =>
      andThen(claim(view.getScope(view.request)), (scope) =>
        andThen(this.#conditionsOf(scope), (own) => (this.#where = { $and: [parentValues, own] })),
      ),
    ));
  }

  #conditionsOf(scope: unknown): Awaitable<Where> {
    const [view, source] = [this.#view, this.#source];
    const owner = `${view.constructor.name}.getScope`;
    return scopedWhere(source, checkedScope(scope, source, owner, view[CONFIG].strict), view);
  }

  #checker(): Awaitable<ScopeCheck> {
    return andThen(this.where(), (where) => (this.#check ??= new ScopeCheck(this.#source, where)));
  }

  get #source(): DataSource {
    return this.#view.getSource() as DataSource;
  }

  /** The parent's row, once the parent's view has admitted the user to it. Null if not nested. */
  parent(): Promise<object> | null {
    return this.#lookup ? (this.#parent ??= this.#findParent(this.#lookup)) : null;
  }

  async #findParent({ access }: ParentLookup): Promise<object> {
    const row = await this.#askParent('GET');
    if (access === 'write' && !isSafeMethod(this.#view.request.method)) {
      await this.#askParent('PATCH');
    }
    return row;
  }

  /** The parent's row, if its view would admit this user's request of that method. */
  async #askParent(method: string): Promise<object> {
    const parent = this.#simulatedParent(method);
    // Siblings take turns, as two that shared the parent would deadlock if both then updated it.
    if (this.#parentLock) parent.$lockRows(this.#parentLock, 'share');
    checkStepResult(await parent.checkPermissions(parent.request));
    const row = await parent.$checkedObject();
    this.#parentKey = parent.getSource().primaryKey;
    parentKeysOf(parent.request.ctx.state).set(
      this.#lookup!.param,
      (row as AnyRow)[this.#parentKey],
    );
    await parent.request.pendingCalls.join();
    return row;
  }

  /** The foreign key that ties a row to the parent, with its value; empty if not nested. */
  parentValues(): Awaitable<AnyRow> {
    return andThen(this.viewsParent(), (row) => {
      if (!row) return {};
      this.#parentKey ??= this.#simulatedParent('GET').getSource().primaryKey;
      return { [this.#lookup!.field]: (row as AnyRow)[this.#parentKey] };
    });
  }

  /** What the view's `getParent` returns. */
  viewsParent(): Awaitable<object | null> {
    return this.#view.$inherits('getParent') ? this.parent() : claim(this.#view.getParent());
  }

  #simulatedParent(method: string): ScopedView {
    const { endpoint, param } = this.#lookup!;
    const parent = simulateView(this.#view, { method, endpoint }) as ScopedView;
    const { params } = this.#view.request;
    parent.request.params = { ...params, [parent.$lookup.param]: params[param]! };
    return parent;
  }

  get #lookup(): ParentLookup | undefined {
    return this.#view.$options.parentLookup;
  }

  /** Whether a stored row is within the scope. */
  async includes(row: object): Promise<boolean> {
    const check = await this.#checker();
    if (!check.needsStoredRow) return check.mayAdmit([row as AnyRow], false);
    return (await this.#source.count(await this.selection(row as AnyRow))) > 0;
  }

  /** Refuses a client's values that the scope rules out: changes to `row`, or else new rows'. */
  checkValues(list: readonly AnyRow[], row?: object): Awaitable<void> {
    return andThen(this.#checker(), (check) =>
      check.isEmpty ? undefined : this.#checkValues(check, list, row),
    );
  }

  async #checkValues(check: ScopeCheck, list: readonly AnyRow[], row?: object): Promise<void> {
    for (const [name, value] of row ? [] : list.flatMap((values) => Object.entries(values))) {
      this.#submitted.set(name, (this.#submitted.get(name) ?? new Set()).add(value));
    }
    const rows = list.map((values) => ({ ...row, ...values }));
    const source = this.#source;
    const isMoved = (name: string): boolean =>
      list.some(
        (values) => name in values && !isDeepStrictEqual(values[name], (row as AnyRow)[name]),
      );
    const mayLeave = !row || check.fields.some(isMoved);
    // What a new row lacks is yet to come, from `performCreate` or from the source's defaults.
    if (mayLeave && !(await check.mayAdmit(rows, !row))) throw outOfScope();
    if (!check.needsStoredRow || this.#parentLock) return;

    const writesRelations = list.flatMap(Object.keys).some((name) => !source.$hasField!(name));
    if (!mayLeave && !check.hasSql && !writesRelations) return;
    throw new ImproperlyConfigured(
      `${this.#view.constructor.name} has a scope that only the stored row can be held to, so its ` +
        'writes need a transaction. Use transactional(drizzle(…)), and leave "atomic" on.',
    );
  }

  /** Runs an insert, unless the defaults of what the values leave out put a row outside the scope. */
  async insert(
    list: readonly AnyRow[],
    isClients: (field: string) => boolean,
    run: (list: readonly AnyRow[]) => Promise<AnyRow[]>,
  ): Promise<AnyRow[]> {
    const check = await this.#checker();
    if (check.isEmpty) return this.noteWritten(await run(list));
    const [source, where] = [this.#source, await this.where()];
    const given = list.map((values) =>
      filledFromScope(source, where, values, isClients, !this.#view[CONFIG].strict),
    );
    const judged = (values: AnyRow, defaultOf: (field: string) => unknown): AnyRow => {
      const entries = check.fields.map((field): [string, unknown] => {
        const value = values[field];
        if (value === undefined) return [field, defaultOf(field)];
        // A value of the app's own is its own decision, such as a status that awaits moderation.
        return [field, this.#submitted.get(field)?.has(value) ? value : undefined];
      });
      return Object.fromEntries(entries);
    };

    const before = given.map((values) => judged(values, (field) => source.$defaultOf?.(field)));
    if (!(await check.mayAdmit(before, true))) throw outOfScope();
    // Only the stored row shows a default that the database works out.
    const rows = await run(given);
    const after = rows.map((row, at) => judged(given[at] ?? {}, (field) => row[field] ?? null));
    if (await check.mayAdmit(after, true)) return this.noteWritten(rows);
    await source.delete({ where: withKeys(source, rows) });
    throw outOfScope();
  }

  /** Notes rows that this request has stored, for `checkWritten`. */
  noteWritten<Rows extends readonly object[]>(rows: Rows): Rows {
    if (this.#parentLock) for (const row of rows) this.#written.push(row);
    return rows;
  }

  /** In a transaction, has the database confirm that those rows are within the scope. */
  checkWritten(): Awaitable<void> {
    if (this.#written.length === 0) return;
    return andThen(this.#checker(), ({ isEmpty }) => (isEmpty ? undefined : this.#checkWritten()));
  }

  async #checkWritten(): Promise<void> {
    const [source, scope] = [this.#source, await this.where()];
    const byKey = new Map(this.#written.map((row) => [rowKey(source, row), row]));
    const written = withKeys(source, [...byKey.values()]);
    const within = await source.count({ where: { $and: [scope, written] } });
    // The request may have deleted some of them again.
    if (within < byKey.size && within < (await source.count({ where: written }))) {
      throw outOfScope();
    }
  }

  /** Selects this one row, and only for as long as it is within the scope. */
  selection<Row>(row: Row): Awaitable<Selection<Row>> {
    return andThen(this.where(), (scope) => {
      const where: Where = { $and: [scope, withKeys(this.#source, [row as object])] };
      return { where } as Selection<Row>;
    });
  }
}

function outOfScope(): PermissionDenied {
  return new PermissionDenied(message('out_of_scope'), { code: 'out_of_scope' });
}
