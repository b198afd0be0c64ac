// The parts of Standard Schema and Standard JSON Schema (standardschema.dev) that we rely on.

/** A JSON Schema, of draft 2020-12. */
export interface JSONSchema {
  readonly [keyword: string]: unknown;
  readonly type?: string | readonly string[];
  readonly format?: string;
  readonly properties?: Readonly<Record<string, JSONSchema | boolean>>;
  readonly required?: readonly string[];
}

/** A schema of Zod, Valibot, ArkType or any other library that implements Standard Schema. */
export interface StandardSchema<Output = unknown> {
  readonly '~standard': {
    readonly vendor: string;
    readonly validate: (value: unknown) => StandardResult | Promise<StandardResult>;
    readonly types?: { readonly output: Output } | undefined;
  };
}

/** What a schema gives for valid input. */
export type OutputOf<Schema> = Schema extends StandardSchema<infer Output> ? Output : never;

export interface StandardResult {
  readonly value?: unknown;
  readonly issues?: readonly StandardIssue[] | undefined;
}

export interface StandardIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type Converter = (options: { target: string; libraryOptions?: object }) => JSONSchema;

interface ZodSchema {
  safeParseAsync(value: unknown): Promise<{ data?: unknown; error?: StandardResult }>;
}

/** Marks the schema of a value that travels as text, and is a Date or a bigint to the app. */
export const NATIVE = 'x-native';

const AS_TEXT: Readonly<Record<string, JSONSchema>> = {
  date: { type: 'string', format: 'date-time', [NATIVE]: 'date' },
  bigint: { type: 'string', pattern: '^-?\\d+$', [NATIVE]: 'bigint' },
};

/** Each library's way to be told not to throw at what JSON Schema has no words for. */
const LIBRARY_OPTIONS: Readonly<Record<string, object>> = {
  zod: {
    unrepresentable: 'any',
    override(node: { zodSchema: { _zod: { def: { type: string } } }; jsonSchema: object }) {
      Object.assign(node.jsonSchema, AS_TEXT[node.zodSchema._zod.def.type]);
    },
  },
  arktype: {
    fallback: { date: () => AS_TEXT.date, default: ({ base }: { base: object }) => base },
  },
  valibot: { errorMode: 'ignore' },
};

export function isStandardSchema(value: unknown): value is StandardSchema {
  return typeof (value as Partial<StandardSchema> | null)?.['~standard']?.validate === 'function';
}

export async function validateWith(
  schema: StandardSchema,
  value: unknown,
): Promise<StandardResult> {
  // Zod's standard method runs an async refinement twice, and leaves a rejection unhandled.
  if (schema['~standard'].vendor !== 'zod') return schema['~standard'].validate(value);
  const { data, error } = await (schema as unknown as ZodSchema).safeParseAsync(value);
  return error ? { issues: error.issues } : { value: data };
}

/** What the schema takes, or what it gives, as JSON Schema; null if its library cannot say. */
export function jsonSchemaOf(schema: StandardSchema, side: 'input' | 'output'): JSONSchema | null {
  const standard = schema['~standard'];
  const convert = (standard as { jsonSchema?: Record<typeof side, Converter> }).jsonSchema?.[side];
  const libraryOptions = LIBRARY_OPTIONS[standard.vendor];
  if (convert) return convert({ target: 'draft-2020-12', libraryOptions });
  return standard.vendor === 'valibot' ? outlineValibot(schema as ValibotNode) : null;
}

interface ValibotNode {
  readonly type?: string;
  readonly wrapped?: ValibotNode;
  readonly item?: ValibotNode;
  readonly entries?: Readonly<Record<string, ValibotNode>>;
  readonly options?: readonly unknown[];
}

/** Valibot's converter is a package apart. Types alone are enough to coerce input and trim output. */
function outlineValibot({ type = '', wrapped, item, entries, options }: ValibotNode): JSONSchema {
  if (wrapped) {
    const inner = outlineValibot(wrapped);
    return type === 'nullable' || type === 'nullish' ? { anyOf: [inner, { type: 'null' }] } : inner;
  }
  if (item) return { type: 'array', items: outlineValibot(item) };
  if (entries) {
    const members = Object.entries(entries);
    return {
      type: 'object',
      properties: Object.fromEntries(members.map(([name, each]) => [name, outlineValibot(each)])),
      required: members
        .filter(([, each]) => !/optional|nullish/.test(each.type!))
        .map(([name]) => name),
      ...(type === 'strict_object' && { additionalProperties: false }),
      ...(/loose|rest/.test(type) && { additionalProperties: true }),
    };
  }
  if (type === 'picklist' || type === 'enum') return { enum: options };
  if (options) return { anyOf: options.map((each) => outlineValibot(each as ValibotNode)) };
  return AS_TEXT[type] ?? (['string', 'number', 'boolean'].includes(type) ? { type } : {});
}
