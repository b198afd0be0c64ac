// The named parts of a document. A name stands for one thing, or there is no document.

import { isDeepStrictEqual } from 'node:util';
import { memoize } from '../core/memoize.js';
import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured } from '../core/option-validators.js';
import type { SecuritySchemes } from '../policies/authentication/base.js';
import { type Definition, isSerializer } from '../serializers/definition.js';
import {
  type Variant,
  describeAnySerializer,
  describeSerializer,
} from '../serializers/json-schema.js';
import { type Part, type Place, describeDocument, inline } from '../serializers/schema-parts.js';
import type { JSONSchema } from '../serializers/standard-schema.js';
import { type Described, type SchemaKind, schemaOf, schemaOrigins } from '../views/operation.js';
import type { OpenAPIDocument } from './objects.js';

const SUFFIXES: Record<SchemaKind, string> = { response: '', request: 'Request', patch: 'Patch' };

/** The schema of a serializer or a JSON Schema, with its parts wherever `place` puts them. */
export function describe(
  described: Described,
  kind: SchemaKind,
  place: Place,
  variant?: Variant,
): JSONSchema {
  if (isSerializer(described)) return describeAnySerializer(described, kind, place, variant);
  const schema = schemaOf(described, kind);
  // Such as the PATCH body that a PUT takes under `partialPut`.
  const origin = typeof described.toJSONSchema === 'function' && schemaOrigins.get(schema);
  if (!origin) return describeDocument(schema, kind, place);
  return describeSerializer(origin.definition as Definition, origin.kind, inline(), variant);
}

export function reference(name: string): JSONSchema {
  return { $ref: `#/components/schemas/${name}` };
}

export class Components {
  /** What is being described, for the error at a name collision. */
  owner = '';
  readonly #schemas = new Registry<JSONSchema>('schemas', 'Give one serializer another "name".');
  readonly #security = new Registry<SecuritySchemes[string]>(
    'security schemes',
    'Give one another name in its getSecuritySchemes().',
  );
  /** Each part that is named or is being built, by identity and kind. */
  readonly #parts = memoize((_identity: object) => new Map<SchemaKind, { name: string | null }>());
  #recursive = 0;

  /** `avoided` are the optional names that an earlier attempt found to be `contested`. */
  constructor(
    private readonly isStrict: boolean,
    private readonly avoided: ReadonlySet<string>,
  ) {}

  /** The optional names that different schemas want. If there are any, these components are void. */
  get contested(): ReadonlySet<string> {
    return this.#schemas.contested;
  }

  /** A reference if it has a name, and otherwise the schema itself. */
  schemaFor(described: Described, kind: SchemaKind, variant?: Variant): JSONSchema {
    const place: Place = (part) => this.#place(part);
    return describe(described, kind, place, { ...variant, isStrict: this.isStrict });
  }

  /** What a reference stands for. Any other schema is returned as it is, and none as `{}`. */
  resolve(schema: unknown): JSONSchema {
    if (!isRecord(schema)) return {};
    const name = typeof schema.$ref === 'string' ? schema.$ref.split('/').at(-1) : undefined;
    return (name === undefined ? undefined : this.#schemas.get(name)) ?? schema;
  }

  addSchema(name: string, schema: JSONSchema, isNameOptional = false): JSONSchema {
    this.#schemas.add(name, schema, this.owner, isNameOptional);
    return reference(name);
  }

  /** A scheme that is only inferred gives way to an authenticator's own of the same name. */
  addSecurityScheme(name: string, scheme: SecuritySchemes[string], isInferred = false): void {
    this.#security.add(name, scheme, this.owner, isInferred);
  }

  toObject(): OpenAPIDocument['components'] {
    return { schemas: this.#schemas.toObject(), securitySchemes: this.#security.toObject() };
  }

  #place(part: Part): JSONSchema {
    const kinds = this.#parts(part.identity);
    const known = kinds.get(part.kind);
    // A part that holds itself cannot be written out, so it gets a name if it has none.
    if (known) return reference((known.name ??= `Recursive${++this.#recursive}`));

    const name = part.name && part.name.replace(/[^\w.-]+/g, '_') + SUFFIXES[part.kind];
    const entry = { name: name && !(part.isNameOptional && this.avoided.has(name)) ? name : null };
    kinds.set(part.kind, entry);
    const schema = part.build();
    if (entry.name !== null) return this.addSchema(entry.name, schema, part.isNameOptional);
    kinds.delete(part.kind);
    return schema;
  }
}

/** Refuses name collisions. Numbering would depend on the routes' order, and break clients. */
class Registry<T> {
  readonly contested = new Set<string>();
  readonly #entries = new Map<string, { value: T; owner: string; isOptional: boolean }>();

  constructor(
    private readonly what: string,
    private readonly fix: string,
  ) {}

  add(name: string, value: T, owner: string, isOptional = false): void {
    const entry = { value, owner, isOptional };
    const first = this.#entries.get(name) ?? entry;
    this.#entries.set(name, first.isOptional ? entry : first);
    if (isDeepStrictEqual(first.value, value)) return;
    if (first.isOptional || isOptional) return void this.contested.add(name);
    throw new ImproperlyConfigured(
      `${first.owner} and ${owner} use different ${this.what} that are both named "${name}". ` +
        this.fix,
    );
  }

  get(name: string): T | undefined {
    return this.#entries.get(name)?.value;
  }

  toObject(): Record<string, T> {
    const names = [...this.#entries.keys()].sort();
    return Object.fromEntries(names.map((name) => [name, this.#entries.get(name)!.value]));
  }
}
