// The controls that the request forms and the query form share.

import { isRecord } from '../core/objects.js';
import { type Attributes, type Content, attributes, markup } from './markup.js';

export type Schema = Readonly<Record<string, unknown>>;

/** A JSON Schema, reduced to what decides its control. */
export interface SchemaSummary {
  /** The keywords, merged with those of the only non-null alternative. */
  readonly keywords: Schema;
  /** Undefined if values of several types, or of any, are valid. */
  readonly type: string | undefined;
  readonly isNullable: boolean;
  readonly choices: readonly unknown[] | undefined;
}

export function summarize(schema: Schema): SchemaSummary {
  const alternatives = [schema.anyOf ?? schema.oneOf ?? []].flat().filter(isRecord);
  const others = alternatives.filter(({ type }) => type !== 'null');
  const keywords = others.length === 1 ? { ...others[0], ...schema } : schema;
  const types = [keywords.type ?? []].flat();
  const named = types.filter((type) => type !== 'null');
  const constants = others.length > 0 && others.every((each) => 'const' in each);
  const listed: unknown = constants ? others.map((each) => each.const) : keywords.enum;
  const choices: unknown[] | undefined = Array.isArray(listed) ? listed : undefined;
  return {
    keywords,
    type: named.length === 1 ? (named[0] as string) : undefined,
    isNullable:
      others.length < alternatives.length || types.includes('null') || !!choices?.includes(null),
    choices: choices?.filter((choice) => choice !== null),
  };
}

export interface Option {
  readonly value: string;
  readonly text: string;
}

/** The height of a list box. */
const MAX_ROWS = 6;

/** A value that is not among the options is added, so that showing a form never changes it. */
export function select(
  attrs: Attributes,
  offered: readonly Option[],
  chosen: readonly Option[],
): Content {
  const byValue = new Map<string, string>();
  for (const { value, text } of [...offered, ...chosen]) {
    if (!byValue.has(value)) byValue.set(value, text);
  }
  const selected = new Set(chosen.map(({ value }) => value));
  const size = attrs.multiple === true && Math.min(Math.max(byValue.size, 2), MAX_ROWS);
  return markup`<select${attributes({ ...attrs, size })}>${[...byValue].map(
    ([value, text]) =>
      markup`<option${attributes({ value, selected: selected.has(value) })}>${text}</option>`,
  )}</select>`;
}

/** The `inputmode` of a non-negative number. A phone's numeric keypad has no minus sign. */
export function inputModeFor({ type, keywords }: SchemaSummary): string | undefined {
  if (!(Number(keywords.minimum ?? keywords.exclusiveMinimum) >= 0)) return undefined;
  return type === 'integer' ? 'numeric' : type === 'number' ? 'decimal' : undefined;
}

interface Labelling {
  /** The control's id. */
  readonly id: string;
  readonly label: Content;
  readonly hint?: unknown;
  readonly error?: string;
}

/** The attributes that tie a control to what `labelled` puts around it. */
export function ariaAttributes({ id, hint, error }: Labelling): Attributes {
  return {
    id,
    'aria-describedby': typeof hint === 'string' ? `${id}-error ${id}-hint` : `${id}-error`,
    'aria-invalid': error ? 'true' : undefined,
  };
}

export function labelled({ id, label, hint, error }: Labelling, control: Content): Content {
  return markup`
    <div class="field">
      <label for="${id}">${label}</label>
      ${control}
      <p class="error" id="${id}-error">${error}</p>
      ${typeof hint === 'string' && markup`<p class="hint" id="${id}-hint">${hint}</p>`}
    </div>`;
}
