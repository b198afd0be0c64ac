// Stores a generic view's rows: within its scope, and with the relations of its serializer.

import { message } from '../core/messages.js';
import type { AnyRow, AnySource, DataSource } from '../data/source.js';
import { createEach, inTransaction } from '../data/writes.js';
import { NotFound } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import { adapted, mayDescribe, underlyingDefinition } from '../serializers/definition.js';
import type { AnySerializer } from '../serializers/options.js';
import type { Entry, Store } from '../serializers/saving/entries.js';
import { hasMoreThanColumns, saveAll } from '../serializers/saving/save.js';
import { attributeViolation, senderOf } from '../serializers/saving/violations.js';
import { attempt } from '../views/strict.js';
import type { Prefetcher } from './prefetching.js';
import type { RequestScope } from './scope.js';

/** What storing needs of `GenericAPIView`, which imports this module. */
interface StoringView {
  readonly request: APIRequest;
  readonly $scope: RequestScope;
  readonly $actionInput: AnySerializer | undefined;
  readonly $prefetcher: Prefetcher | undefined;
  getSource(): AnySource;
  getSerializer(request: APIRequest): AnySerializer;
}

export function createRows(
  view: StoringView,
  list: readonly AnyRow[],
  isBulk: boolean,
): Promise<AnyRow[]> {
  const entries = list.map((values, at) => ({ values, path: isBulk ? [at] : [] }));
  const isClients = (field: string): boolean => {
    const serializer = serializerOf(view, entries);
    return !!serializer && !!senderOf(underlyingDefinition(serializer) ?? serializer, field);
  };
  return save(view, entries, (own) =>
    view.$scope.insert(
      own.map(({ values }) => values),
      isClients,
      async (filled) => {
        const source = view.getSource() as DataSource;
        if (!isBulk) return [await source.create(filled[0]!)];
        const serializer = serializerOf(view, entries);
        if (!source.$isTransactional || !serializer) return source.createMany(filled);
        // Only savepoints can tell which of the rows the database has refused.
        const refuse = (error: unknown, at: number): never => {
          throw attributeViolation(
            error,
            underlyingDefinition(serializer) ?? serializer,
            [at],
            'performCreateMany',
          );
        };
        return inTransaction(source, () => createEach(source, filled, refuse)) as Promise<AnyRow[]>;
      },
    ),
  );
}

export async function updateRow(view: StoringView, row: AnyRow, changes: AnyRow): Promise<AnyRow> {
  const rows = await save(view, [{ values: changes, instance: row, path: [] }], async ([own]) => {
    const selection = await view.$scope.selection(row);
    const [updated] = await (view.getSource() as DataSource).update(selection, own!.values);
    if (!updated) throw new NotFound(message('row_gone'));
    return view.$scope.noteWritten([updated]);
  });
  return rows[0]!;
}

function save(view: StoringView, entries: readonly Entry[], store: Store): Promise<AnyRow[]> {
  const { request } = view;
  const definition = underlyingDefinition(serializerOf(view, entries));
  if (!definition || !hasMoreThanColumns(definition)) return store(entries);
  const source = view.getSource();
  const context = view.$prefetcher?.addTo({ request, source }) ?? { request, source };
  return saveAll(adapted(definition, source), entries, context, store);
}

/** The serializer that the values are from. A view that stores only its own values need have none. */
function serializerOf(view: StoringView, entries: readonly Entry[]): AnySerializer | undefined {
  const input = view.$actionInput;
  const definition = underlyingDefinition(input);
  if (definition && mayDescribe(input!, view.getSource())) {
    const writable = definition.fields.filter(({ relation }) => relation?.takes);
    const names = [...definition.virtual, ...writable.map(({ name }) => name)];
    if (entries.some(({ values }) => names.some((name) => name in values))) return input;
  }
  return attempt(() => view.getSerializer(view.request));
}
