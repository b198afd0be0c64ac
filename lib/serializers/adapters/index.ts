import type { StandardIssue, StandardSchema } from '../standard-schema.js';
import { arkTypeAdapter } from './arktype.js';
import { type SchemaAdapter, standardAdapter } from './standard.js';
import { valibotAdapter } from './valibot.js';
import { zodAdapter } from './zod.js';

const BY_VENDOR = new Map([
  ['zod', zodAdapter],
  ['valibot', valibotAdapter],
  ['arktype', arkTypeAdapter],
]);
const ADAPTERS = [standardAdapter, ...BY_VENDOR.values()];

export function adapterOf(schema: StandardSchema): SchemaAdapter {
  return BY_VENDOR.get(schema['~standard'].vendor) ?? standardAdapter;
}

/** Whether any library reports a missing value so by default. One schema may wrap another's. */
export function isDefaultMissingMessage(text: string): boolean {
  return ADAPTERS.some(({ missingMessage }) => missingMessage.test(text));
}

/** What Zod (`code`), Valibot (`type`, `received`) and ArkType (`code`, `actual`) add to an issue. */
type LibraryIssue = StandardIssue &
  Partial<Record<'code' | 'type' | 'received' | 'actual', unknown>>;

/** Whether an issue is known to come from the app's own refinement, and not a built-in check. */
export function isRefinementIssue({ code, type }: LibraryIssue): boolean {
  return code === 'custom' || code === 'predicate' || /^(\w+_)?check$/.test(String(type));
}

/** An issue's message without the input that its library has quoted, or null if that is not possible. */
export function withoutQuotedInput({ message, received, actual }: LibraryIssue): string | null {
  if (typeof actual === 'string') return message.replace(` (was ${actual})`, '');
  return typeof received === 'string' && message.includes(`eceived ${received}`) ? null : message;
}
