import type { StandardSchema } from '../standard-schema.js';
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
