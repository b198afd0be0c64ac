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

/** What a schema returns for valid input. */
export type OutputOf<Schema> = Schema extends StandardSchema<infer Output> ? Output : never;

export interface StandardResult {
  readonly value?: unknown;
  readonly issues?: readonly StandardIssue[] | undefined;
}

export interface StandardIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** Marks the schema of a value that is a string in JSON, and a Date or a bigint in the app. */
export const NATIVE = 'x-native';

export const AS_TEXT: Readonly<Record<string, JSONSchema>> = {
  date: { type: 'string', format: 'date-time', [NATIVE]: 'date' },
  bigint: { type: 'string', pattern: '^-?\\d+$', [NATIVE]: 'bigint' },
};

export function isStandardSchema(value: unknown): value is StandardSchema {
  return typeof (value as Partial<StandardSchema> | null)?.['~standard']?.validate === 'function';
}
