// Holds input to the `access` option: the fields that only some users may read or write.

import { isDeepStrictEqual } from 'node:util';
import { message } from '../core/messages.js';
import type { AnyRow } from '../data/source.js';
import { PermissionDenied } from '../http/exceptions.js';
import { type DeclaredField, ruleContext, wireName, withFields } from './definition.js';
import { fromForm } from './form-input.js';
import { keyIn } from './keys-input.js';
import { representRows } from './represent.js';
import { type Candidate, type ValidationRun, pathTo } from './validation-state.js';

/** Narrows an object's definition to what this request may do. Throws a 403 if it tries more. */
export async function restrictFields(item: Candidate, run: ValidationRun): Promise<void> {
  const { definition, instance } = item;
  const [readOnly, writeOnly]: [string[], string[]] = [[], []];
  for (const field of definition.fields) {
    const { name } = field;
    const { read, write } = definition.access.get(name) ?? {};
    if (!read && !write) continue;
    const { request } = ruleContext(run.context);
    const isSent = Object.hasOwn(item.data as AnyRow, name);
    const isHidden = read && instance && (await read(request, instance)) !== true;
    if (isHidden) writeOnly.push(name);
    if (field.readOnly) continue;

    const mayWrite = (await write!(request, instance)) === true;
    // A PUT cannot send back what it was not shown, and must not reset it.
    if (!mayWrite || (isHidden && !isSent)) readOnly.push(name);
    if (mayWrite || !isSent || (await isEcho(field, item, run))) continue;
    const detail = message('field_denied', { field: pathTo(item, name).join('.') });
    throw new PermissionDenied(detail, { code: 'field_denied' });
  }
  const restricted = withFields(definition, readOnly, { readOnly: true });
  item.definition = withFields(restricted, writeOnly, { writeOnly: true });
}

/** Whether a field was sent as this user is shown it, which changes nothing and reveals nothing. */
async function isEcho(
  { name, relation }: DeclaredField,
  { definition, instance, data }: Candidate,
  { context, coerce, jsonDepth }: ValidationRun,
): Promise<boolean> {
  if (!instance) return false;
  const $selection = {
    definition,
    fields: new Set([name]),
    expanded: new Set<string>(),
    inner: new Map(),
  };
  const [row] = await representRows(definition, [instance], { ...context, $selection });
  const [shown, sent] = [row![wireName(definition, name)], (data as AnyRow)[name]];
  if (shown === undefined) return false;
  if (relation?.takes === 'keys' && !coerce) {
    const keys = (value: unknown): unknown[] => [value].flat().map((each) => keyIn(each, relation));
    if (isDeepStrictEqual(keys(sent), keys(shown)) && !keys(shown).includes(undefined)) return true;
  }
  const shape = definition.shapes.input.member(name);
  return isDeepStrictEqual(coerce ? fromForm(sent, shape, jsonDepth) : sent, shown);
}
