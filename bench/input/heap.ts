// How much heap a compressed JSON body can hold, within the default limits, for each byte sent.
// Run it with `node --expose-gc --import tsx bench/input/heap.ts`.

import { brotliCompressSync, constants } from 'node:zlib';
import type { RequestBody } from '../../lib/http/body/request-body.js';
import { checkJSONValues } from '../../lib/http/body/value-count.js';
import { DEFAULT_LIMITS as limits } from '../../lib/http/limits.js';

const KEYS = [...'abcdefghijklmnopqrstuvwxyz'].map((key) => `"${key}":0`).join();
const ITEMS: Record<string, (index: number) => string> = {
  digits: () => '0',
  'empty objects': () => '{}',
  'nested arrays': () => '[[[[[[[[]]]]]]]]',
  'integer keys': () => '{"34":0}',
  'a new hidden class each': (index) => `{"_${index}":0,${KEYS}}`,
};
const quickly = { params: { [constants.BROTLI_PARAM_QUALITY]: 5 } };

/** The longest list that is taken for this many bytes. A shorter body can be padded to them. */
function longest(item: (index: number) => string, compressedBytes: number): string {
  const textOf = (length: number) => `[${Array.from({ length }, (_, at) => item(at)).join()}]`;
  let length = 0;
  for (let step = 2 ** 18; step >= 1; step /= 2) {
    if ((length + step) * (item(0).length + 1) > limits.bodyBytes) continue;
    const text = textOf(length + step);
    try {
      checkJSONValues({ limits, compressedBytes } as RequestBody, text);
    } catch {
      continue;
    }
    if (brotliCompressSync(text, quickly).length <= compressedBytes) length += step;
  }
  return textOf(length);
}

function heapUsed(): number {
  // The first collection leaves what only weak references held.
  for (let round = 0; round < 3; round++) globalThis.gc!();
  return process.memoryUsage().heapUsed;
}

function heapOf(text: string): number {
  const held: unknown[] = [JSON.parse(text)];
  const before = heapUsed();
  held.pop();
  return before - heapUsed();
}

// Up to 655 bytes, the floor decides and not the ratio.
for (const [title, item] of Object.entries(ITEMS)) {
  const cells = [655, 4096].map((sent) => {
    const heap = heapOf(longest(item, sent));
    return `${sent} B hold ${Math.round(heap / 1024)} KiB (${Math.round(heap / sent)} times)`;
  });
  console.log(`${title}: ${cells.join('; ')}`);
}
