// Renders a form field from a JSON Schema. Its `data-` attributes tell the script what to send:
//   data-kind       how to read the control: as text, JSON, a number, a file or a picker's keys
//   data-untouched  the JSON to send if the control is left alone; without it, nothing is sent
//   data-blank      the JSON to send if it is emptied
//   data-typed      on the box beside a picker: whether the keys typed there are text or numbers

import { toJSON } from '../policies/renderers.js';
import type { Choices } from './choices.js';
import {
  type Option,
  type Schema,
  type SchemaSummary,
  ariaAttributes,
  inputModeFor,
  labelled,
  select,
  summarize,
} from './controls.js';
import { type Attributes, type Content, attributes, markup } from './markup.js';

export interface Field {
  readonly id: string;
  readonly name: string;
  /** With whether the field is `required`, as `inputFields` returns it. */
  readonly schema: Schema;
  /** The value that the record has now. */
  readonly current?: unknown;
  /** Whether the field is sent only if it is changed. */
  readonly isPartial?: boolean;
  readonly autocomplete?: string;
  /** The JSON to send if it is emptied, where that does not follow from its schema. */
  readonly blank?: string | undefined;
  /** The related rows to pick from. */
  readonly choices?: Choices | undefined;
}

/** Text that may be longer than this gets several lines. */
const MAX_INPUT_LENGTH = 255;

const INPUT_TYPES = new Map([
  ['date', 'date'],
  ['email', 'email'],
  ['uri', 'url'],
  ['password', 'password'],
]);

export function field(given: Field): Content {
  const { id, name, schema, current, isPartial, autocomplete, blank, choices } = given;
  const shape = summarize(schema);
  const { title, description } = shape.keywords;
  const isRequired = schema.required === true;
  const value = current === undefined && !isPartial ? initialValue(shape, isRequired) : current;
  const labelling = {
    id,
    label: [
      typeof title === 'string' ? title : name,
      isRequired && markup` <span class="required" aria-hidden="true">required</span>`,
    ],
    hint: description,
  };
  const attrs = {
    ...ariaAttributes(labelling),
    name,
    autocomplete,
    'aria-required': isRequired && 'true',
    'data-untouched': !isPartial && value !== undefined && toJSON(value),
    'data-blank': blank ?? (shape.type === 'string' && !shape.isNullable ? '""' : 'null'),
  };
  const isPicked = choices && !shape.choices;
  return labelled(
    labelling,
    isPicked ? picker(name, shape, value, choices, attrs) : control(name, shape, value, attrs),
  );
}

export function isFile(schema: Schema): boolean {
  const { format, contentEncoding } = summarize(schema).keywords;
  return format === 'binary' || contentEncoding === 'binary';
}

/** A value of the right type, for the raw editor to start from. */
export function sampleValue(schema: Schema): unknown {
  const { keywords, type, isNullable, choices } = summarize(schema);
  if (keywords.default !== undefined) return keywords.default;
  if (isNullable) return null;
  const samples = { string: '', integer: 0, number: 0, boolean: false, array: [], object: {} };
  return choices?.[0] ?? samples[type as keyof typeof samples] ?? null;
}

function initialValue({ keywords, type, isNullable }: SchemaSummary, isRequired: boolean): unknown {
  if (keywords.default !== undefined) return keywords.default;
  if (isNullable) return isRequired ? null : undefined;
  // Left out, a boolean would take the server's default, whatever its box showed.
  return type === 'boolean' ? false : undefined;
}

function control(name: string, shape: SchemaSummary, value: unknown, attrs: Attributes): Content {
  const { type, isNullable, choices } = shape;
  if (isFile(shape.keywords)) {
    return input({ ...attrs, type: 'file', 'data-kind': 'file', 'data-untouched': false });
  }
  if (choices) return choice(choices, isNullable, value, attrs);
  if (type === 'boolean') {
    if (isNullable || value === undefined) return choice([true, false], isNullable, value, attrs);
    return [
      input({ type: 'hidden', name, value: 'false' }),
      input({
        ...attrs,
        type: 'checkbox',
        value: 'true',
        checked: value === true,
        'data-kind': 'json',
      }),
    ];
  }
  if (type === 'string') return text(name, shape, textOf(value), { ...attrs, 'data-kind': 'text' });
  if (type === 'integer' || type === 'number') {
    // Not type="number", which submits invalid input as an empty value.
    return input({
      ...attrs,
      value: textOf(value),
      inputmode: inputModeFor(shape),
      'data-kind': 'number',
    });
  }
  const json = value === undefined ? '' : JSON.stringify(JSON.parse(toJSON(value)), null, 2);
  const placeholder =
    type === 'array' ? 'A JSON list' : type === 'object' ? 'A JSON object' : 'JSON';
  return codeEditor({ ...attrs, placeholder, 'data-kind': 'json' }, json);
}

function choice(
  choices: readonly unknown[],
  isNullable: boolean,
  value: unknown,
  attrs: Attributes,
): Content {
  const none = { value: '', text: isNullable ? '(none)' : '(not set)' };
  const option = (each: unknown): Option => ({ value: toJSON(each), text: textOf(each) });
  const chosen = value === undefined || value === null ? none : option(value);
  const offered = [...(isNullable || chosen === none ? [none] : []), ...choices.map(option)];
  return select({ ...attrs, 'data-kind': 'json' }, offered, [chosen]);
}

/** A select of related rows and, unless they are all that is valid, a box for other keys. */
function picker(
  name: string,
  shape: SchemaSummary,
  value: unknown,
  { rows, isOpen }: Choices,
  attrs: Attributes,
): Content {
  const multiple = shape.type === 'array';
  const { type } = multiple ? summarize((shape.keywords.items ?? {}) as Schema) : shape;
  const option = (key: unknown, label?: string): Option => ({
    value: toJSON(type === 'string' ? textOf(key) : key),
    text: label ? `${label} (${textOf(key)})` : textOf(key),
  });
  const chosen = [value ?? []].flat().map((key) => option(key));
  const none = { value: '', text: shape.isNullable ? '(none)' : '(not set)' };
  const hasNone = !multiple && (shape.isNullable || chosen.length === 0);
  const offered = [...(hasNone ? [none] : []), ...rows.map(({ key, label }) => option(key, label))];
  const own = { ...attrs, multiple, 'data-kind': 'keys' };
  const list = select(own, offered, multiple || chosen.length > 0 ? chosen : [none]);
  if (!isOpen) return list;

  const box = {
    id: `${String(attrs.id)}-typed`,
    'aria-label': `${multiple ? 'Other keys' : 'Another key'} for ${name}`,
    placeholder: multiple ? 'Others, one on each line' : 'Or type another',
    autocapitalize: 'off',
    'data-typed': type === 'integer' || type === 'number' ? 'number' : 'text',
  };
  return [list, multiple ? textarea({ ...box, rows: 2 }, '') : input(box)];
}

function text(
  name: string,
  { keywords }: SchemaSummary,
  value: string,
  attrs: Attributes,
): Content {
  const format = String(/password/i.test(name) ? 'password' : keywords.format);
  const type = INPUT_TYPES.get(format);
  // A one-line input would drop the line breaks of its value.
  const isLong = /[\r\n]/.test(value) || (!type && Number(keywords.maxLength) > MAX_INPUT_LENGTH);
  if (isLong) return textarea({ ...attrs, rows: 4 }, value);
  const placeholder = format === 'date-time' && '2030-01-31T12:00:00Z';
  // Or else a browser offers the user's own password for somebody else's record.
  const autocomplete = attrs.autocomplete ?? (type === 'password' && 'new-password');
  return input({ ...attrs, type, value, placeholder, autocomplete, autocapitalize: 'off' });
}

/** A value as a client would see it, without the quotes of a string. */
function textOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  const json = toJSON(value);
  return json.startsWith('"') ? (JSON.parse(json) as string) : json;
}

function input(attrs: Attributes): Content {
  return markup`<input${attributes(attrs)}>`;
}

export function codeEditor(attrs: Attributes, code: string): Content {
  const rows = Math.min(Math.max(code.split('\n').length + 1, 3), 18);
  return textarea(
    { ...attrs, rows, class: 'code', spellcheck: 'false', autocapitalize: 'off' },
    code,
  );
}

function textarea(attrs: Attributes, value: string): Content {
  // HTML drops the first line break in a textarea, which must not be the value's own.
  return markup`<textarea${attributes(attrs)}>\n${value}</textarea>`;
}
