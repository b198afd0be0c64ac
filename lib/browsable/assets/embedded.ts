// The page's script and stylesheet. Only a run from source reads these files: scripts/build.ts
// replaces this module's output with its exports as string literals, so export nothing but strings.

import { readFileSync } from 'node:fs';

/** A browser hashes inline code with LF line endings, whichever the checkout has. */
function read(file: string): string {
  return readFileSync(new URL(file, import.meta.url), 'utf8').replaceAll('\r\n', '\n');
}

/** In the order of the cascade. */
const STYLESHEETS = ['base.css', 'layout.css', 'response.css', 'forms.css', 'phones.css'];

export const SCRIPT = read('script.js');
export const STYLE = STYLESHEETS.map(read).join('');
