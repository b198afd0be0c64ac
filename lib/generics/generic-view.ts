import { type Awaitable, andThen, ignore, inOrder } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { isOverridden, overridesWithout } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import { claim } from '../core/pending-calls.js';
import { type Hooks, inheritanceFrom } from '../core/track-hooks.js';
import { scopedQuery } from '../data/relation-scopes.js';
import {
  type AnyRow,
  type AnySource,
  type DataSource,
  type LockMode,
  type Query,
  type RowValues,
  type Where,
  keyFields,
  narrow,
} from '../data/source.js';
import { NotFound } from '../http/exceptions.js';
import { type APIRequest, isSafeMethod } from '../http/request.js';
import type { APIResponse } from '../http/response.js';
import type {
  AnySerializer,
  RepresentedBy,
  SerializerContext,
  ValidatedBy,
} from '../serializers/options.js';
import { checkRow } from '../serializers/serializer.js';
import { APIView } from '../views/api-view.js';
import { CONFIG } from '../views/as-view.js';
import type { ViewKind } from '../views/declaration.js';
import { ACTION_HOOKS, VIEW_HOOKS } from '../views/hook-tracking.js';
import type { Operation } from '../views/operation.js';
import type { Settings } from '../views/options.js';
import { attempt, refuse } from '../views/strict.js';
import {
  type BaseFilter,
  FieldFilter,
  type Filterable,
  OrderingFilter,
  SearchFilter,
} from './filters.js';
import {
  type FilterFields,
  GENERIC_VALIDATORS,
  type GenericOptions,
  LATER_GENERIC_OPTIONS,
  filterableOf,
} from './generic-options.js';
import { requestedSelection } from './field-selection.js';
import { impliedOperation, unlessAnonymous } from './implied-operation.js';
import { totalOrder } from './pagination/base.js';
import type { QueryParameter } from './parameters.js';
import { Preconditions } from './preconditions.js';
import { Prefetcher } from './prefetching.js';
import { RowLookup } from './row-lookup.js';
import { RequestScope } from './scope.js';
import { checkSourceOptions } from './source-options.js';
import { createRows, updateRow } from './storing.js';
import { checkCursorFields, genericFindings, scopeOf, writeOnlyFindings } from './strict.js';
import { checkTransaction, checkTransactionOptions } from './transaction-checks.js';
import type { StoredBy, TypedView } from './view-types.js';

const GENERIC_HOOKS: Hooks = {
  getScope: 'read',
  getQuery: 'read',
  getObject: 'check',
  getParent: 'check',
  respondWithList: 'read',
  represent: 'read',
  getRowVersion: 'read',
  checkCreatePermissions: 'check',
  performCreate: 'write',
  performCreateMany: 'write',
  performUpdate: 'write',
  performDestroy: 'write',
  ...ACTION_HOOKS,
};

/** What the hooks that write take: any of the validated fields, and any of the row's columns. */
type ValuesOf<Row, Input> = {
  [Name in keyof Row | keyof Input]?: Row[Name & keyof Row] | Input[Name & keyof Input] | undefined;
};

const DEFAULT_FILTERS = [new FieldFilter(), new SearchFilter(), new OrderingFilter()];

/**
 * A view of the rows of a data source. It has no handlers: it is what the mixins, the concrete
 * generic views and the viewsets are built on. `of()` infers its type arguments.
 */
export class GenericAPIView<
  Row extends object = AnyRow,
  Values = RowValues<Row>,
  Output extends object = object,
> extends APIView {
  /** Where the rows are. */
  declare static source: AnySource | undefined;
  /** Validates them, and shows them. */
  declare static serializer: AnySerializer | undefined;
  /** The field that finds one row; the primary key by default. It should be unique. */
  declare static lookupField: string | undefined;
  /** The route parameter that holds its value; named as the field by default. */
  declare static lookupParam: string | undefined;
  /** Cuts a list into pages. Null returns it whole, whatever the settings say. */
  declare static pagination: Settings['pagination'];
  /** What reads the query string. By default FieldFilter, SearchFilter and OrderingFilter. */
  declare static filters: Settings['filters'];
  /** What clients may filter by: `['genre']`, or `{ pages: ['gte'], tag: 'tags__name' }`. */
  declare static filterFields: FilterFields | undefined;
  /** Where `?search=` looks. `^title` matches its start, and `=isbn` the whole of it. */
  declare static searchFields: readonly string[] | undefined;
  /** What `?ordering=` may name: fields or paths, or `{ author: 'author__username' }`. */
  declare static orderingFields: readonly string[] | Readonly<Record<string, string>> | undefined;
  /** The order when the client names none, such as `['-createdAt']`. By primary key by default. */
  declare static ordering: readonly string[] | undefined;
  /** Whether a client may choose the fields of the response with `?fields=`. */
  declare static sparseFields: boolean | undefined;
  /** The relations that `?expand=` may show as objects, such as `['author', 'author.team']`. */
  declare static expandFields: readonly string[] | undefined;
  /** How many rows a POST of a list may create, all or none. By default a list is refused. */
  declare static maxBulkCreate: number | undefined;
  /** Whether PUT, PATCH and DELETE need If-Match, or are a 428. The source must be transactional. */
  declare static requireIfMatch: boolean | undefined;
  /** Whether PUT changes only the fields that it is sent, as PATCH does. */
  declare static partialPut: boolean | undefined;

  /**
   * A subclass with this source and serializer, whose hooks have their types.
   *
   * @example
   * class BookViewSet extends ModelViewSet.of(books, Book) {}
   */
  static of<View extends new () => APIView, Source extends AnySource, Own extends AnySerializer>(
    this: View,
    source: Source,
    serializer: Own,
  ): TypedView<
    View,
    GenericAPIView<
      StoredBy<Source>,
      ValuesOf<StoredBy<Source>, ValidatedBy<Own>>,
      RepresentedBy<Own>
    >,
    Own
  > {
    const { name } = this;
    GENERIC_VALIDATORS.source(source, `The first argument of ${name}.of()`);
    GENERIC_VALIDATORS.serializer(serializer, `The second argument of ${name}.of()`);
    class Bound extends (this as unknown as typeof GenericAPIView) {
      static override source = source;
      static override serializer = serializer;
    }
    return Object.defineProperty(Bound, 'name', { value: name }) as never;
  }

  /** @internal */
  $scope: RequestScope = new RequestScope(this, null);
  /** @internal */
  $row: RowLookup = new RowLookup(this, null);
  /** @internal Set for the handler of a real request to a transactional source. */
  $preconditions: Preconditions | null = null;
  /** @internal Set if related rows that the request has read will still hold for its response. */
  $prefetcher: Prefetcher | undefined;

  /** @internal */
  override $checkObjects(): Awaitable<void> {
    const { method } = this.request;
    const isMetadata = method === 'OPTIONS' && this.action === null;
    if (isMetadata || !this.allowedMethods.includes(method)) return;
    if (this.$isAboutObject) {
      // A write waits for its body and its lock, by when the joined rows would be out of date.
      if (isSafeMethod(method)) this.$prefetcher = Prefetcher.forRow(this);
      return this.$checkedObject().then(ignore);
    }
    if (this.$options.parentLookup) return this.getParent().then(ignore);
  }

  /** @internal An override of `getSource` need not serve an action that never asks for it. */
  get $isTransactional(): boolean {
    return (
      (attempt(() => this.$describedSource) as DataSource | undefined)?.$isTransactional ?? false
    );
  }

  /** @internal */
  override get $isAtomic(): boolean {
    return !isSafeMethod(this.request.method) && (this.$options.atomic ?? this.$isTransactional);
  }

  /** @internal */
  override $beforeHandler(isAtomic: boolean): Awaitable<void> {
    const isTransactional = this.$isTransactional;
    checkTransaction(this, isTransactional, isAtomic);
    if (!isTransactional) return;
    if (isAtomic) this.$lockRows('update');
    const preconditions = (this.$preconditions = new Preconditions(this));
    return andThen(super.$beforeHandler(isAtomic), () => {
      if (!this.#isConditional(preconditions)) return;
      return this.$checkedObject().then((row) => preconditions.check(row));
    });
  }

  /** A handler that would find its own row, or none, must not get around If-Match. */
  #isConditional(preconditions: Preconditions): boolean {
    if (this.request.method === 'OPTIONS') return false;
    return (
      this.$isAboutObject || (preconditions.applies && this.$lookup.param in this.request.params)
    );
  }

  /** @internal */
  override $beforeRender({ status }: APIResponse): Awaitable<void> {
    const preconditions = this.$preconditions;
    if (!preconditions || status >= 400) return;
    // To delete a row may be to take it out of the scope.
    const checking = this.request.method === 'DELETE' ? undefined : this.$scope.checkWritten();
    return andThen(checking, () => (status < 300 ? preconditions.findVersion() : undefined));
  }

  /** @internal Forgets the rows that it has loaded, and locks them as it loads them again. */
  $lockRows(mode: LockMode, parentMode: LockMode = mode): void {
    this.$scope = new RequestScope(this, parentMode);
    this.$row = new RowLookup(this, mode);
  }

  /** @internal */
  override $afterRender(): void {
    this.$preconditions?.tagResponse();
  }

  /** Override it to choose the source by request. By default it is `static source`. */
  getSource(): DataSource<Row> {
    return (this.$options.source ?? missing(this, 'source')) as DataSource<Row>;
  }

  /** Override it to choose by `this.action`, the version or the user. */
  getSerializer(_request: APIRequest): AnySerializer {
    return this.$options.serializer ?? missing(this, 'serializer');
  }

  /** What to pass to the serializer's methods, with the row that is being updated, if any. */
  getSerializerContext(instance?: Row): SerializerContext {
    const source = this.getSource();
    const $lookupField = this.$options.lookupField ?? source.primaryKey;
    const $selection = requestedSelection(this);
    return {
      request: this.request,
      source,
      instance,
      $lookupField,
      ...($selection && { $selection }),
    };
  }

  /**
   * The rows that exist for this request, such as `{ ownerId: request.requireUser().id }`. Others are not
   * listed, and are a 404 to read, update or delete. Input that would leave the scope is a 403.
   */
  getScope(_request: APIRequest): Awaitable<Where<Row>> {
    return {} as Where<Row>;
  }

  /** The scope and the client's filters, as a query for the source. */
  async getQuery(): Promise<Query<Row>> {
    return this.#query() as Awaitable<Query<Row>>;
  }

  #query(): Awaitable<Query> {
    let query: Query = { order: this.$options.ordering };
    const filterable = this.$filterable;
    const filtering = inOrder(
      this.$activeFilters,
      (filter) => filter.filterQuery(this.request, query, filterable),
      (filtered) => (query = filtered),
    );
    const scoping = andThen(filtering, () => this.$scope.where());
    return andThen(scoping, (scope) => this.#withScopes(narrow(query, scope)));
  }

  /** @internal What `getQuery` returns, held to the scope even if that is overridden. */
  $scopedQuery(where?: Where): Awaitable<Query> {
    const query = this.$inherits('getQuery') ? this.#query() : this.#ownQuery();
    return where ? andThen(query, (all) => this.#withScopes(narrow(all, where))) : query;
  }

  async #ownQuery(): Promise<Query> {
    const query = (await claim(this.getQuery())) as Query;
    return this.#withScopes(narrow(query, await this.$scope.where()));
  }

  /** @internal Whether a hook is the package's own, so that its work can be done without a promise. */
  $inherits(hook: string): boolean {
    return inherits(this, hook);
  }

  #withScopes(query: Query): Awaitable<Query> {
    return scopedQuery(this.getSource(), query, this);
  }

  /** The row that the path names, once its object permissions have admitted the request. */
  getObject(): Promise<Row> {
    return this.$row.find() as Promise<Row>;
  }

  /** @internal */
  $checkedObject(): Promise<Row> {
    return this.$row.checked() as Promise<Row>;
  }

  /** Under another viewset: its row that the path names, if this user may read it. Else null. */
  getParent<Parent extends object = AnyRow>(): Promise<Parent | null> {
    return Promise.resolve(this.$scope.parent() as Awaitable<Parent | null>);
  }

  /** What a list handler returns: the rows, within `where` if given, filtered, paged and shown. */
  async respondWithList(where?: Where<Row>): Promise<unknown> {
    const source = this.getSource() as DataSource;
    const { request } = this;
    const paginator = this.$options.pagination;
    const filtered = await this.$scopedQuery(where);
    const order = totalOrder(
      filtered.order ?? [],
      keyFields(source),
      paginator?.followsDirection ?? false,
    );
    const query = { ...filtered, order };
    const serializer = this.getSerializer(request);
    if (paginator?.followsDirection) {
      checkCursorFields(this.constructor.name, source, serializer, order);
    }
    if (this[CONFIG].strict && serializer !== this.$options.serializer) {
      refuse(writeOnlyFindings(this.constructor.name, this.$options, serializer, source));
    }

    const context = this.getSerializerContext();
    const prefetcher = Prefetcher.forList(source, serializer);
    const extended = prefetcher ? await prefetcher.extend(query, context) : query;
    const page = await paginator?.paginate(request, source, extended);
    const rows = page?.rows ?? (await source.find(extended));
    const results = await claim(
      serializer.representMany(rows, prefetcher?.addTo(context) ?? context),
    );
    return page ? page.respond(results) : results;
  }

  /** A row as the view's serializer shows it. */
  represent(row: Row): Promise<Output> {
    const serializer = this.getSerializer(this.request);
    const context = this.getSerializerContext();
    return serializer.represent(
      row,
      this.$prefetcher?.addFor(row, context) ?? context,
    ) as Promise<Output>;
  }

  /**
   * Define it to base a row's ETag on a value of your own, such as a version column, where the row
   * is shown with something that changes by itself, such as a signed URL.
   */
  getRowVersion?(row: Row): unknown;

  /** Override it to refuse, by throwing, the creation of a row with these validated values. */
  checkCreatePermissions(_request: APIRequest, _values: Values): Awaitable<void> {}

  /** Stores a new row. Override it to add values, such as the owner, or to do more around it. */
  async performCreate(values: Values): Promise<Row> {
    checkRow(values, 'performCreate');
    return (await createRows(this, [values as AnyRow], false))[0] as Row;
  }

  /** The same for a list, where `maxBulkCreate` allows one. */
  performCreateMany(list: readonly Values[]): Promise<Row[]> {
    return createRows(this, list as AnyRow[], true) as Promise<Row[]>;
  }

  /** Stores changes to a row, if it is still within the scope, and returns it as it now is. */
  async performUpdate(row: Row, changes: Values): Promise<Row> {
    checkRow(row, 'performUpdate');
    checkRow(changes, 'performUpdate');
    return (await updateRow(this, row as AnyRow, changes as AnyRow)) as Row;
  }

  /** Deletes a row, if it is still within the scope. */
  async performDestroy(row: Row): Promise<void> {
    checkRow(row, 'performDestroy');
    const deleted = await this.getSource().delete(await this.$scope.selection(row));
    if (deleted === 0) throw new NotFound(message('row_gone'));
  }

  /** @internal */
  override $impliedOperation(): Operation {
    return impliedOperation(this, isOverridden(this, GenericAPIView, 'getSerializer'));
  }

  /** @internal Whether this request is about the one row that its path names. */
  get $isAboutObject(): boolean {
    return false;
  }

  /** @internal The source to describe the view by, even if `getSource` needs a user. */
  get $describedSource(): AnySource {
    return unlessAnonymous<AnySource>(this.request, () => this.getSource(), this.$options.source);
  }

  /** @internal */
  get $lookup(): { field: string; param: string } {
    const { lookupField: field = this.$describedSource.primaryKey, lookupParam = field } =
      this.$options;
    return { field, param: lookupParam };
  }

  /** @internal */
  get $activeFilters(): readonly BaseFilter[] {
    return this.$options.filters ?? DEFAULT_FILTERS;
  }

  /** @internal */
  get $filterable(): Filterable {
    const { $options, $describedSource, $activeFilters } = this;
    return Object.assign(filterableOf($options, $describedSource), { $activeFilters });
  }

  /** @internal What the filters and the paginator read. */
  get $listParameters(): QueryParameter[] {
    return [
      ...this.$activeFilters.flatMap((filter) => filter.getParameters(this.$filterable)),
      ...(this.$options.pagination?.getParameters() ?? []),
    ];
  }

  /** @internal False if an action has another `output`, to which `?fields=` does not apply. */
  get $showsOwnSerializer(): boolean {
    return true;
  }

  /** @internal What has validated the body in place of the view's serializer, if anything. */
  get $actionInput(): AnySerializer | undefined {
    return undefined;
  }

  /** @internal */
  get $options(): GenericOptions {
    return this[CONFIG];
  }

  /** @internal */
  static override $kind: ViewKind = {
    memberChecks: ['view', 'generic'],
    validators: GENERIC_VALIDATORS,
    hooks: { ...VIEW_HOOKS, ...GENERIC_HOOKS },
    laterOptions: LATER_GENERIC_OPTIONS,
    findings: genericFindings,
    scopeOf,
    check(View: typeof GenericAPIView, options: GenericOptions, specimen: GenericAPIView) {
      checkSourceOptions(View.name, options, specimen);
      if (!isOverridden(specimen, GenericAPIView, 'getSource')) {
        const source = options.source ?? missing(specimen, 'source');
        checkTransactionOptions(View.name, options, source.$isTransactional ?? false);
      }
      if (
        options.maxBulkCreate &&
        overridesWithout(specimen, 'performCreate', 'performCreateMany')
      ) {
        throw new ImproperlyConfigured(
          `${View.name} overrides performCreate, which a list would not go through. ` +
            'Override performCreateMany too, or remove maxBulkCreate.',
        );
      }
    },
  };
}

const inherits = inheritanceFrom(GenericAPIView.prototype);

function missing({ constructor: { name } }: object, option: string): never {
  throw new ImproperlyConfigured(`${name} has no ${option}. Write "static ${option} = …".`);
}
