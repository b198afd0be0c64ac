// Lets a standard action show related rows that it has read already: with its own row, or to validate
// a key. That is sound only while none of the app's code can have written in between.

import { type Awaitable, andThen } from '../core/awaitable.js';
import { memoize } from '../core/memoize.js';
import { ownerOf } from '../core/objects.js';
import { PREFETCH, Prefetched, type PrefetchingQuery, prefetches } from '../data/prefetch.js';
import type { AnyRow, AnySource, DataSource, Query } from '../data/source.js';
import { type APIRequest, isSafeMethod } from '../http/request.js';
import { type Definition, definitions } from '../serializers/definition.js';
import type { AnySerializer, SerializerContext } from '../serializers/options.js';
import { mayOutlastWrite, planPrefetch, writesOneRow } from '../serializers/prefetching.js';
import { CONFIG } from '../views/as-view.js';
import type { Declaration } from '../views/declaration.js';
import { attempt } from '../views/strict.js';
import type { ViewConfig } from '../views/view-config.js';
import type { GenericOptions } from './generic-options.js';

/** What prefetching needs of `GenericAPIView`, which imports this module. */
interface PrefetchingView {
  readonly request: APIRequest;
  readonly [CONFIG]: ViewConfig;
  readonly $options: GenericOptions;
  getSource(): AnySource;
}

interface Inheriting {
  $inherits(hook: string): boolean;
}

/** The hooks that run between a standard action's first read and its response. */
const HOOKS = [
  ...['initial', 'getObject', 'checkObjectPermissions', 'checkCreatePermissions', 'performCreate'],
  ...['performUpdate', 'getSerializer', 'getSerializerContext', 'represent', 'finalizeResponse'],
];

const standardPrototypes = new WeakSet<object>();

/** Notes that each of a class's own handlers does nothing but run a standard action. */
export function hasStandardActions({ prototype }: { prototype: object }): void {
  standardPrototypes.add(prototype);
}

/** The methods that a view serves with the package's own code alone. */
const standardMethods = memoize(({ handlers, specimen }: Declaration): Set<string> => {
  if (!HOOKS.every((hook) => (specimen as Inheriting).$inherits(hook))) return new Set();
  const isStandard = (name: string): boolean => standardPrototypes.has(ownerOf(specimen, name)!);
  return new Set([...handlers].filter(([, name]) => isStandard(name)).map(([method]) => method));
});

export class Prefetcher {
  readonly #rows = new Prefetched();
  readonly #source: DataSource;
  readonly #definition: Definition;
  readonly #isForWrite: boolean;
  #selectedFor: Definition | undefined;

  /** For a list, whose rows are shown as soon as they are found. */
  static forList(source: DataSource, serializer: AnySerializer): Prefetcher | undefined {
    const definition = prefetches(source) && definitions.get(serializer);
    return definition ? new Prefetcher(source, definition, false) : undefined;
  }

  /** For a request about one row, if it is served by a standard action. */
  static forRow(view: PrefetchingView): Prefetcher | undefined {
    const { request } = view;
    if (!standardMethods(view[CONFIG].declaration).has(request.method)) return undefined;
    const source = attempt(() => view.getSource()) as DataSource | undefined;
    if (!source || !prefetches(source)) return undefined;
    const definition = definitions.get(view.$options.serializer!);
    const isForWrite = !isSafeMethod(request.method);
    if (!definition || (isForWrite && !(source.$plainWrites && writesOneRow(definition)))) return;
    return new Prefetcher(source, definition, isForWrite);
  }

  private constructor(source: DataSource, definition: Definition, isForWrite: boolean) {
    this.#source = source;
    this.#definition = definition;
    this.#isForWrite = isForWrite;
  }

  /** The same query, which also asks for what the serializer will need. */
  extend(query: Query, context: SerializerContext): Awaitable<PrefetchingQuery> {
    if (context.source !== this.#source) return query;
    const planning = planPrefetch(this.#definition, context, this.#rows);
    return andThen(planning, (plan) => {
      this.#selectedFor = plan?.selectedFor;
      return plan ? { ...query, [PREFETCH]: plan } : query;
    });
  }

  /** Keeps the rows that validation has found. */
  readonly noteFound = (source: AnySource, rows: readonly AnyRow[]): void => {
    if (!mayOutlastWrite(this.#source, source as DataSource)) return;
    for (const row of rows) this.#rows.add(source, row);
  };

  /** Whether a write that returned this row has changed nothing else. */
  wroteOnly(row: object): boolean {
    return this.#isForWrite && this.#source.$plainWrites?.has(row) === true;
  }

  /** The context with which a serializer uses the prefetched rows. */
  addTo(context: SerializerContext): SerializerContext {
    return { ...context, $prefetched: this.#rows, $selectedFor: this.#selectedFor };
  }

  /** The same for a row that has been found, or else written. */
  addFor(row: object, context: SerializerContext): SerializerContext {
    return !this.#isForWrite || this.wroteOnly(row) ? this.addTo(context) : context;
  }
}
