// Tells which of a parent's stored children an object in a body stands for.

import { isRecord } from '../core/objects.js';
import { toScalar } from '../data/fields.js';
import { type AnyRow, keyFields, keyOf } from '../data/source.js';
import { type DeclaredField, type Definition, type RelationField, wireName } from './definition.js';
import {
  Issues,
  type ValidateBatch,
  type ValidationRun,
  candidate,
  rowOf,
} from './validation-state.js';

/**
 * The fields that tell a parent's children apart: those of their key, short of the parent's. Link rows
 * whose serializer does not list their id are told apart by the row that they link to.
 */
export function identityFields({ relation, nesting }: RelationField): readonly string[] {
  const {
    source,
    joins: [{ to, isForward }],
  } = relation;
  const ownPart = (key: readonly string[]): string[] =>
    key.filter((name) => isForward || !to.includes(name));
  const [definition, own] = [nesting!.definition!, ownPart(keyFields(source))];
  const isSet = (name: string): boolean => fieldThatSets(definition, name) !== undefined;
  if (own.every((name) => isSet(name) || definition.fields.some((each) => each.name === name))) {
    return own;
  }

  const joins = [...source.$relations!.values()].map(({ joins: [join] }) => join);
  const foreignKeys = [
    ...(source.$table?.foreignKeys.flatMap(({ fields }) => fields) ?? []),
    ...joins.flatMap((join) => (join.isForward ? join.from : [])),
  ];
  const pairs = source.$unique!.filter(
    (key) => !isForward && to.every((name) => key.includes(name)),
  );
  const isLink = (key: readonly string[]): boolean =>
    key.length > 0 && key.every((name) => foreignKeys.includes(name) && isSet(name));
  return pairs.map(ownPart).find(isLink) ?? own;
}

/** The field by which a client sets a column: the column's own, or that of a to-one relation. */
export function fieldThatSets({ fields }: Definition, column: string): DeclaredField | undefined {
  return fields.find(({ name, readOnly, relation }) => {
    const join = relation?.relation.joins[0];
    return !readOnly && (join ? join.isForward && join.from.includes(column) : name === column);
  });
}

export class ChildKeys {
  /** Whether a client cannot choose a new child's key, and so can only name a stored one. */
  readonly isAssigned: boolean;
  /** The field that an error about a key is reported on. */
  readonly field: string;
  readonly #identity: readonly string[];
  readonly #setters: readonly DeclaredField[];

  constructor(
    private readonly relationField: RelationField,
    private readonly definition: Definition,
  ) {
    this.#identity = identityFields(relationField);
    this.#setters = this.#identity.flatMap((name) => fieldThatSets(definition, name) ?? []);
    this.isAssigned = this.#setters.length < this.#identity.length;
    this.field = this.#setters.at(-1)?.name ?? this.#identity.at(-1) ?? '';
  }

  ofRow(row: AnyRow): string | undefined {
    const isWhole = this.#identity.every((name) => (row[name] ?? null) !== null);
    if (!isWhole || this.#identity.length === 0) return undefined;
    return keyOf(this.relationField.relation.source, this.#identity, row);
  }

  /** The key as it was sent, if the serializer has its fields. */
  asSent(sent: unknown): string | undefined {
    const { definition, relationField } = this;
    const entries = this.#identity.map((name) => {
      const isListed = definition.fields.some((field) => field.name === name);
      const value = isListed && isRecord(sent) ? sent[wireName(definition, name)] : undefined;
      const parsed = toScalar(relationField.relation.source.field(name)!, value) ?? value;
      return [name, value === '' ? undefined : parsed] as const;
    });
    return this.ofRow(Object.fromEntries(entries));
  }

  /** Whether a key as it was sent says all: a relation that sets the key would overrule it. */
  get trustsSent(): boolean {
    return !this.#setters.some(({ relation }) => relation);
  }

  /** The key that each object would be stored under: trimmed, transformed, or found by a relation. */
  async asStored(
    list: readonly unknown[],
    run: ValidationRun,
    validateBatch: ValidateBatch,
  ): Promise<(string | undefined)[]> {
    if (this.isAssigned || this.#identity.length === 0) return [];
    const { fields, schema } = this.definition;
    const keyOnly: Definition = {
      ...this.definition,
      fields: fields.map((each) =>
        this.#setters.includes(each) ? each : { ...each, readOnly: true },
      ),
      schema: { ...schema, validateWhole: null },
      ...{ rules: [], unique: [], related: [], access: new Map(), validate: null },
    };
    const batch = list.map((sent) => candidate(keyOnly, sent, []));
    // Whatever is wrong with a key is reported when its object is validated whole.
    await validateBatch(keyOnly, batch, { ...run, issues: new Issues(Infinity), finalizers: [] });
    return batch.map((item) => this.ofRow(rowOf(item)));
  }
}
