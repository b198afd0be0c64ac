// What the built-in stores have in common.

import { createHash } from 'node:crypto';
import type { ThrottleLimit } from './store.js';

const PLAIN_TEXT = /^[\w.:@/+-]{1,64}$/;

/**
 * Gives any text a short form that no other text has, free of braces and wildcards. Plain text
 * stays readable; the rest becomes `#` and a digest. This is part of the Redis key format.
 */
export function keyText(text: string): string {
  if (PLAIN_TEXT.test(text)) return text;
  // UTF-8 would turn every lone surrogate into the same replacement character.
  return `#${createHash('sha256').update(text, 'utf16le').digest('base64url').slice(0, 27)}`;
}

/** Refuses numbers that would corrupt a log, before anything is charged. */
export function checkLimits(limits: readonly ThrottleLimit[]): void {
  for (const { scope, windowMs, limit, cost } of limits) {
    if (isCount(windowMs) && windowMs > 0 && isCount(limit) && isCount(cost)) continue;
    throw new RangeError(
      `The throttle scope "${scope}" has windowMs ${windowMs}, limit ${limit} and cost ${cost}. ` +
        'All must be whole numbers, none negative, and the window at least 1.',
    );
  }
}

function isCount(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}

/** The `refund` of a decision that charged nothing. */
export function nothingToRefund(): void {}
