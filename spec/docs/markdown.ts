import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The pages that users read, as paths from the root. */
export const MANUAL = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const FENCE = /^( *)```(\w*).*\n([^]*?)^\1```$/gm;
const read = (page) => readFileSync(join(ROOT, page), 'utf8').replaceAll('\r\n', '\n');

/** A page's code blocks, each with the line of its opening fence and the prose that leads to it. */
export function blocksOf(page) {
  const text = read(page);
  let end = 0;
  return [...text.matchAll(FENCE)].map(({ 0: whole, 2: language, 3: code, index }) => {
    const lead = text.slice(end, index);
    end = index + whole.length;
    return { language, code, lead, line: text.slice(0, index).split('\n').length };
  });
}

/** A page without its code blocks. */
export const proseOf = (page) => read(page).replace(FENCE, '');
