// Makes a form's field of a JSON Schema. Its `data-` attributes tell the script what to send:
//   data-kind       how to read the control: as text, JSON, a number or a file
//   data-untouched  the JSON to send if the control is left alone; without it, nothing is sent
//   data-blank      the JSON to send if it is emptied

import { toJSON } from '../policies/renderers.js';
import {
  type Option,
  type Outline,
  type Schema,
  described,
  keypadFor,
  labelled,
  outline,
  select,
} from './controls.js';
import { type Attributes, type Content, attributes, markup } from './markup.js';

export interface Field {
  readonly id: string;
  readonly name: string;
  /** With whether the field is `required`, as `inputFields` gives it. */
  readonly schema: Schema;
  /** The value that the record has now. */
  readonly current?: unknown;
  /** Whether the field is sent only if it is changed. */
  readonly isPartial?: boolean;
  readonly autocomplete?: string;
}

/** Text that may be longer than this gets several lines. */
const LONGEST_LINE = 255;

const INPUT_TYPES = new Map([
  ['date', 'date'],
  ['email', 'email'],
  ['uri', 'url'],
  ['password', 'password'],
]);

export function field({ id, name, schema, current, isPartial, autocomplete }: Field): Content {
  const shape = outline(schema);
  const { title, description } = shape.keywords;
  const isRequired = schema.required === true;
  const value = current === undefined ? startingValue(shape, isRequired) : current;
  const labelling = {
    id,
    label: [
      typeof title === 'string' ? title : name,
      isRequired && markup` <span class="required" aria-hidden="true">required</span>`,
    ],
    hint: description,
  };
  const own = {
    ...described(labelling),
    name,
    autocomplete,
    'aria-required': isRequired && 'true',
    'data-untouched': !isPartial && value !== undefined && toJSON(value),
    'data-blank': shape.type === 'string' && !shape.isNullable ? '""' : 'null',
  };
  return labelled(labelling, control(name, shape, value, own));
}

export function isFile(schema: Schema): boolean {
  const { format, contentEncoding } = outline(schema).keywords;
  return format === 'binary' || contentEncoding === 'binary';
}

/** A value of the right type, for the raw editor to start from. */
export function sampleValue(schema: Schema): unknown {
  const { keywords, type, isNullable, choices } = outline(schema);
  if (keywords.default !== undefined) return keywords.default;
  if (isNullable) return null;
  const samples = { string: '', integer: 0, number: 0, boolean: false, array: [], object: {} };
  return choices?.[0] ?? samples[type as keyof typeof samples] ?? null;
}

function startingValue({ keywords, type, isNullable }: Outline, isRequired: boolean): unknown {
  if (keywords.default !== undefined) return keywords.default;
  if (isNullable) return isRequired ? null : undefined;
  // Left out, a boolean would take the server's default, whatever its box showed.
  return type === 'boolean' ? false : undefined;
}

function control(name: string, shape: Outline, value: unknown, own: Attributes): Content {
  const { type, isNullable, choices } = shape;
  if (isFile(shape.keywords)) {
    return input({ ...own, type: 'file', 'data-kind': 'file', 'data-untouched': false });
  }
  if (choices) return choice(choices, isNullable, value, own);
  if (type === 'boolean') {
    if (isNullable) return choice([true, false], isNullable, value, own);
    return [
      input({ type: 'hidden', name, value: 'false' }),
      input({
        ...own,
        type: 'checkbox',
        value: 'true',
        checked: value === true,
        'data-kind': 'json',
      }),
    ];
  }
  if (type === 'string') return text(name, shape, textOf(value), { ...own, 'data-kind': 'text' });
  if (type === 'integer' || type === 'number') {
    // Not type="number", which passes over what it cannot read as if nothing had been typed.
    return input({
      ...own,
      value: textOf(value),
      inputmode: keypadFor(shape),
      'data-kind': 'number',
    });
  }
  const json = value === undefined ? '' : JSON.stringify(JSON.parse(toJSON(value)), null, 2);
  const placeholder =
    type === 'array' ? 'A JSON list' : type === 'object' ? 'A JSON object' : 'JSON';
  return codeEditor({ ...own, placeholder, 'data-kind': 'json' }, json);
}

function choice(
  choices: readonly unknown[],
  isNullable: boolean,
  value: unknown,
  own: Attributes,
): Content {
  const none = { value: '', text: isNullable ? '(none)' : '(not set)' };
  const option = (each: unknown): Option => ({ value: toJSON(each), text: textOf(each) });
  const chosen = value === undefined || value === null ? none : option(value);
  const offered = [...(isNullable || chosen === none ? [none] : []), ...choices.map(option)];
  return select({ ...own, 'data-kind': 'json' }, offered, chosen);
}

function text(name: string, { keywords }: Outline, value: string, own: Attributes): Content {
  const format = String(/password/i.test(name) ? 'password' : keywords.format);
  const type = INPUT_TYPES.get(format);
  // A one-line input would drop the line breaks of its value.
  const isLong = /[\r\n]/.test(value) || (!type && Number(keywords.maxLength) > LONGEST_LINE);
  if (isLong) return textarea({ ...own, rows: 4 }, value);
  const placeholder = format === 'date-time' && '2030-01-31T12:00:00Z';
  // Or else a browser offers the user's own password for somebody else's record.
  const autocomplete = own.autocomplete ?? (type === 'password' && 'new-password');
  return input({ ...own, type, value, placeholder, autocomplete, autocapitalize: 'off' });
}

/** A value as a client would see it, without the quotes of a string. */
function textOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  const json = toJSON(value);
  return json.startsWith('"') ? (JSON.parse(json) as string) : json;
}

function input(own: Attributes): Content {
  return markup`<input${attributes(own)}>`;
}

export function codeEditor(own: Attributes, code: string): Content {
  const rows = Math.min(Math.max(code.split('\n').length + 1, 3), 18);
  return textarea(
    { ...own, rows, class: 'code', spellcheck: 'false', autocapitalize: 'off' },
    code,
  );
}

function textarea(own: Attributes, value: string): Content {
  // HTML drops the first line break in a textarea, which must not be the value's own.
  return markup`<textarea${attributes(own)}>\n${value}</textarea>`;
}
