// Trims text, and refuses it if it is blank.

import { isDeepStrictEqual } from 'node:util';
import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import { type DeclaredField, type Definition, rootOf } from './definition.js';
import type { Shape } from './shape.js';
import { type Candidate, type Path, type ValidationRun, pathTo } from './validation-state.js';

export function trims(
  definition: Definition,
  name: string,
  isStrict: boolean | undefined,
): boolean {
  return (definition.trims ?? isStrict ?? false) && !definition.verbatim.includes(name);
}

/** A default of `''` is shown, and so must be taken when it is sent back. */
export function allowsBlank({ allowBlank, documents }: Definition, name: string): boolean {
  const schema = rootOf(documents.input).properties?.[name];
  return allowBlank.includes(name) || (isRecord(schema) && schema.default === '');
}

/** Whether all that a shape takes, other than null, is text. */
export function isText({ types }: Shape): boolean {
  return types.has('string') && !types.has('object');
}

/** Applies to a field that is text, or a list of it. Returns undefined for a form's empty input. */
export function trimField(
  value: unknown,
  { name, writeOnly }: DeclaredField,
  item: Candidate,
  run: ValidationRun,
): unknown {
  const { definition, instance } = item;
  if (!trims(definition, name, run.context.request?.frameworkSettings.strict)) return value;
  if (instance && !writeOnly && isDeepStrictEqual(value, instance[name])) return value;
  const mayBeBlank = allowsBlank(definition, name);
  const isOptional = !rootOf(definition.documents.input).required?.includes(name);
  if (value === '' && run.coerce && isOptional && !mayBeBlank && (!instance || writeOnly)) return;

  const trim = (each: unknown, shape: Shape, path: Path): unknown => {
    if (Array.isArray(each)) return each.map((inner, at) => trim(inner, shape.item, [...path, at]));
    if (typeof each !== 'string' || !isText(shape)) return each;
    const text = each.trim();
    if (text === '' && !mayBeBlank && !shape.isFormatted) run.issues.add(path, message('blank'));
    // A password that was trimmed here would not match the one that a login is sent.
    return writeOnly && !definition.access.has(name) ? each : text;
  };
  return trim(value, definition.shapes.input.member(name), pathTo(item, name));
}
