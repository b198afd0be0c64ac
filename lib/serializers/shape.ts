import { isRecord } from '../core/objects.js';
import { type JSONSchema, NATIVE } from './standard-schema.js';

/**
 * The outline of a JSON Schema: which types a value may have, and the shapes inside it. References
 * are followed, and the branches of a union are merged. It describes, and never validates.
 */
export class Shape {
  /** Empty if the value may be anything. */
  readonly types: ReadonlySet<string>;
  /** Whether text must follow a format or be one of a list, so that it cannot be blank. */
  readonly isFormatted: boolean;
  readonly isDateTime: boolean;
  readonly native: unknown;
  /** The declared members of an object; null if it declares none. */
  readonly names: readonly string[] | null;
  /** How an object's undeclared members are handled. */
  readonly others: 'kept' | 'dropped' | 'refused';
  readonly #inner = new Map<string | symbol, Shape>();

  static of(root: JSONSchema): Shape {
    const ids = new Map<JSONSchema, number>();
    const shapes = new Map<string, Shape>();
    // One shape for each set of branches, or a recursive schema would grow with its input.
    const shapeOf = (schemas: unknown[]): Shape => {
      const branches = [...branchesOf(schemas, root, new Set())];
      for (const branch of branches) if (!ids.has(branch)) ids.set(branch, ids.size);
      const key = branches.map((branch) => ids.get(branch)).join();
      if (!shapes.has(key)) shapes.set(key, new Shape(branches, shapeOf));
      return shapes.get(key)!;
    };
    return shapeOf([root]);
  }

  private constructor(
    private readonly branches: readonly JSONSchema[],
    private readonly shapeOf: (schemas: unknown[]) => Shape,
  ) {
    const types = branches.map(typesOf);
    this.types = new Set(types.some((each) => each.length === 0) ? [] : types.flat());
    const strings = branches.filter((branch) => typesOf(branch).includes('string'));
    this.isFormatted = strings.every(
      (each) => each.format ?? each.enum ?? each.const ?? each[NATIVE],
    );
    this.isDateTime = strings.some(({ format }) => format === 'date-time');
    this.native = strings.length === 1 ? strings[0]![NATIVE] : undefined;

    const objects = branches.filter((branch) => typesOf(branch).includes('object'));
    const declared = objects.filter((branch) => branch.properties);
    const names = new Set(declared.flatMap((branch) => Object.keys(branch.properties!)));
    this.names = declared.length > 0 ? [...names] : null;
    const isOpen = (branch: JSONSchema): boolean =>
      Boolean(branch.additionalProperties ?? branch.patternProperties ?? !branch.properties);
    const isStrict = objects.every((branch) => branch.additionalProperties === false);
    this.others = !this.names || objects.some(isOpen) ? 'kept' : isStrict ? 'refused' : 'dropped';
  }

  /** The shape of an object's member. */
  member(name: string): Shape {
    return this.names?.includes(name)
      ? this.#cached(name, ({ properties }) => properties?.[name])
      : this.#cached(OTHERS, (branch) => branch.additionalProperties);
  }

  /** The shape of a list's items. */
  get item(): Shape {
    return this.#cached(ITEMS, (branch) => [branch.prefixItems, branch.items].flat());
  }

  #cached(key: string | symbol, pick: (branch: JSONSchema) => unknown): Shape {
    let shape = this.#inner.get(key);
    if (!shape) this.#inner.set(key, (shape = this.shapeOf(this.branches.flatMap(pick))));
    return shape;
  }
}

const OTHERS = Symbol('others');
const ITEMS = Symbol('items');

function* branchesOf(
  schemas: unknown[],
  root: JSONSchema,
  seen: Set<unknown>,
): Generator<JSONSchema> {
  for (const schema of schemas) {
    if (!isRecord(schema) || seen.has(schema)) continue;
    seen.add(schema);
    const referred = typeof schema.$ref === 'string' ? resolveReference(root, schema.$ref) : [];
    const inner = [referred, schema.anyOf ?? [], schema.oneOf ?? [], schema.allOf ?? []].flat();
    if (inner.length === 0 || schema.properties) yield schema;
    yield* branchesOf(inner, root, seen);
  }
}

/** Follows a reference within one document, such as `#/$defs/Line`. */
export function resolveReference(root: JSONSchema, reference: string): JSONSchema {
  const steps = reference.split('/').slice(1);
  const keys = steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  return keys.reduce((schema, key) => (schema[key] ?? {}) as JSONSchema, root);
}

function typesOf(schema: JSONSchema): string[] {
  if (schema.type) return [schema.type].flat();
  const values = ('const' in schema ? [schema.const] : (schema.enum ?? [])) as unknown[];
  return values.map((value) => (value === null ? 'null' : typeof value));
}
