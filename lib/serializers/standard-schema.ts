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
  safeParseAsync(
    value: unknown,
    context?: object,
  ): Promise<{ data?: unknown; error?: StandardResult }>;
}

/** Marks the schema of a value that travels as text, and is a Date or a bigint to the app. */
export const NATIVE = 'x-native';

export const AS_TEXT: Readonly<Record<string, JSONSchema>> = {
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
    fallback: {
      date: () => AS_TEXT.date,
      default: ({ base, domain = '' }: { base: object; domain?: string }) =>
        AS_TEXT[domain] ?? base,
    },
  },
  valibot: { errorMode: 'ignore' },
};

export function isStandardSchema(value: unknown): value is StandardSchema {
  return typeof (value as Partial<StandardSchema> | null)?.['~standard']?.validate === 'function';
}

export async function validateWith(
  schema: StandardSchema,
  value: unknown,
  zodContext?: object,
): Promise<StandardResult> {
  // Zod's standard method runs an async refinement twice, and leaves a rejection unhandled.
  if (schema['~standard'].vendor !== 'zod') return schema['~standard'].validate(value);
  const { data, error } = await (schema as unknown as ZodSchema).safeParseAsync(value, zodContext);
  return error ? { issues: error.issues } : { value: data };
}

/** What the schema takes, or what it gives, as JSON Schema; null if its library cannot say. */
export function jsonSchemaOf(schema: StandardSchema, side: 'input' | 'output'): JSONSchema | null {
  const standard = schema['~standard'];
  const convert = (standard as { jsonSchema?: Record<typeof side, Converter> }).jsonSchema?.[side];
  const libraryOptions = LIBRARY_OPTIONS[standard.vendor];
  return convert?.({ target: 'draft-2020-12', libraryOptions }) ?? null;
}
