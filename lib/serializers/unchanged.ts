// An update that sends a field back as it was shown must not change what is stored. Ordinary values
// survive a write, so they are validated and written like any other. This handles the rest.

import { isDeepStrictEqual } from 'node:util';
import { exactText } from '../core/exact-dates.js';
import { isDate } from '../core/realms.js';
import { inexactFields } from '../data/inexact.js';
import type { AnyRow } from '../data/source.js';
import type { Definition } from './definition.js';
import { shownField } from './output.js';
import type { Candidate } from './validation-state.js';

/**
 * Whether `sent` is what a response shows for the stored field: `lossy` if writing it would change
 * what is stored, and otherwise `exact`.
 */
export function echoOf(
  definition: Definition,
  name: string,
  sent: unknown,
  instance: AnyRow,
): 'exact' | 'lossy' | undefined {
  const shown = sent === undefined ? undefined : shownField(definition, instance, name);
  if (!shown || !isDeepStrictEqual(sent, shown.value)) return undefined;
  return shown.isMasked || inexactFields(instance)?.has(name) ? 'lossy' : 'exact';
}

/** Removes the valid values that were sent back and would be lossy, and restores microseconds. */
export function keepStored(definition: Definition, { data, instance, values }: Candidate): void {
  if (!instance) return;
  for (const [name, value] of Object.entries(values)) {
    const stored = instance[name];
    if (typeof stored !== 'object' && !inexactFields(instance)?.has(name)) continue;
    const echo = echoOf(definition, name, (data as AnyRow)[name], instance);
    // A form spells a value in its own way, so the validated value is compared too.
    const isSame =
      inexactFields(instance)?.has(name) &&
      Object.hasOwn(data as object, name) &&
      isDeepStrictEqual(value, stored);
    if (echo === 'lossy' || isSame) delete values[name];
    else if (echo && isTruncated(value, stored)) values[name] = stored;
  }
}

function isTruncated(value: unknown, stored: unknown): boolean {
  if (!(isDate(value) && isDate(stored))) return false;
  return exactText(stored) !== undefined && value.getTime() === stored.getTime();
}

/** Whether an edited JSON value still has a large integer that was rounded as its row was read. */
export function hasRoundedMember(value: unknown, stored: unknown): boolean {
  const rounded = new Set(largeIntegers(stored));
  return typeof value === 'object' && largeIntegers(value).some((each) => rounded.has(each));
}

function largeIntegers(value: unknown): unknown[] {
  if (typeof value === 'object' && value) return Object.values(value).flatMap(largeIntegers);
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? [value] : [];
}
