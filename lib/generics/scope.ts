// The rows that exist for one request of a generic view: its own scope, under its parent's row.

import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { claim } from '../core/pending-calls.js';
import { matcher } from '../data/matching.js';
import { type Condition, compileSelection } from '../data/query.js';
import { checkedScope } from '../data/scope.js';
import {
  type AnyRow,
  type AnySource,
  type DataSource,
  type LockMode,
  type Selection,
  type Where,
  keyOf,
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
  #where: Promise<Where> | undefined;
  #parentKey: string | undefined;
  #parent: Promise<object | null> | undefined;
  readonly #written: object[] = [];
  /** What the client has sent for new rows, by field. */
  readonly #submitted = new Map<string, Set<unknown>>();

  constructor(view: ScopedView, parentLock: LockMode | null) {
    this.#view = view;
    this.#parentLock = parentLock;
  }

  /** The conditions that every row must meet. */
  where(): Promise<Where> {
    return (this.#where ??= this.#findConditions());
  }

  async #findConditions(): Promise<Where> {
    const view = this.#view;
    const parentValues = await this.parentValues();
    const scope: unknown = await claim(view.getScope(view.request));
    const owner = `${view.constructor.name}.getScope`;
    return {
      $and: [parentValues, checkedScope(scope, view.getSource(), owner, view[CONFIG].strict)],
    };
  }

  /** The parent's row, once the parent's view has admitted the user to it. Null if not nested. */
  parent(): Promise<object | null> {
    return (this.#parent ??= this.#findParent());
  }

  async #findParent(): Promise<object | null> {
    if (!this.#lookup) return null;
    const row = await this.#askParent('GET');
    const needsWriteAccess = this.#lookup.access === 'write';
    if (needsWriteAccess && !isSafeMethod(this.#view.request.method)) {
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
  async parentValues(): Promise<AnyRow> {
    const row = (await claim(this.#view.getParent())) as AnyRow | null;
    if (!row) return {};
    this.#parentKey ??= this.#simulatedParent('GET').getSource().primaryKey;
    return { [this.#lookup!.field]: row[this.#parentKey] };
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

  /** Whether a row is within the scope. `ifAbsent` is the answer about a field that it lacks. */
  async includes(row: object, ifAbsent?: boolean): Promise<boolean> {
    const source = this.#view.getSource();
    const condition = compileSelection(source, { where: await this.where() });
    return matcher(source, condition, ifAbsent)(row as AnyRow);
  }

  /** Refuses a client's values that the scope rules out: changes to `row`, or else a new row's. */
  async checkValues(values: AnyRow, row?: object): Promise<void> {
    for (const [name, value] of row ? [] : Object.entries(values)) {
      this.#submitted.set(name, (this.#submitted.get(name) ?? new Set()).add(value));
    }
    // What a new row lacks is yet to come, from `performCreate` or from the source's defaults.
    if (!(await this.includes({ ...row, ...values }, row ? undefined : true))) throw outOfScope();
  }

  /** Runs an insert, unless the defaults of what the values leave out put a row outside the scope. */
  async insert<Row>(list: readonly object[], run: () => Promise<Row[]>): Promise<Row[]> {
    const source = this.#view.getSource() as DataSource;
    const condition = compileSelection(source, { where: await this.where() });
    const fields = fieldsIn(condition);
    const mayHold = matcher(source, condition, true);
    const isWithin = (values: AnyRow, defaultOf: (field: string) => unknown): boolean => {
      const judged = fields.map((field): [string, unknown] => {
        const value = values[field];
        if (value === undefined) return [field, defaultOf(field)];
        // A value of the app's own is its own decision, such as a status that awaits moderation.
        return [field, this.#submitted.get(field)?.has(value) ? value : undefined];
      });
      return mayHold(Object.fromEntries(judged));
    };

    const given = list as readonly AnyRow[];
    if (!given.every((values) => isWithin(values, (field) => source.$defaultOf?.(field)))) {
      throw outOfScope();
    }
    // Only the stored row shows a default that the database works out.
    const rows = (await run()) as AnyRow[];
    if (rows.every((row, at) => isWithin(given[at] ?? {}, (field) => row[field] ?? null))) {
      return this.noteWritten(rows) as Row[];
    }
    await source.delete({ where: withKeys(source, rows) });
    throw outOfScope();
  }

  /** Notes rows that this request has stored, for `checkWritten`. */
  noteWritten<Rows extends readonly object[]>(rows: Rows): Rows {
    if (this.#parentLock) for (const row of rows) this.#written.push(row);
    return rows;
  }

  /** In a transaction, has the database confirm that those rows are within the scope. */
  async checkWritten(): Promise<void> {
    if (this.#written.length === 0) return;
    const source = this.#view.getSource() as DataSource;
    const scope = await this.where();
    if (fieldsIn(compileSelection(source, { where: scope })).length === 0) return;
    const byKey = new Map(
      this.#written.map((row) => [keyOf(source, [source.primaryKey], row as AnyRow), row]),
    );
    const written = withKeys(source, [...byKey.values()]);
    const within = await source.count({ where: { $and: [scope, written] } });
    // The request may have deleted some of them again.
    if (within < byKey.size && within < (await source.count({ where: written }))) {
      throw outOfScope();
    }
  }

  /** Selects this one row, and only for as long as it is within the scope. */
  async selection<Row>(row: Row): Promise<Selection<Row>> {
    const { primaryKey } = this.#view.getSource();
    const key = { [primaryKey]: (row as AnyRow)[primaryKey] };
    const where: Where = { $and: [await this.where(), key] };
    return { where } as Selection<Row>;
  }
}

function withKeys({ primaryKey }: AnySource, rows: readonly object[]): Where {
  return { [`${primaryKey}__in`]: rows.map((row) => (row as AnyRow)[primaryKey]) };
}

function fieldsIn(condition: Condition): string[] {
  if ('field' in condition) return [condition.field];
  return ('all' in condition ? condition.all : condition.any).flatMap(fieldsIn);
}

function outOfScope(): PermissionDenied {
  return new PermissionDenied(message('out_of_scope'), { code: 'out_of_scope' });
}
