// What differs between the versions that `npm run test:versions` installs.

import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

function versionOf(name) {
  const manifest = fileURLToPath(
    new URL(`../../node_modules/${name}/package.json`, import.meta.url),
  );
  return JSON.parse(readFileSync(manifest, 'utf8')).version.split('.').map(parseFloat);
}

export const isDrizzle1 = versionOf('drizzle-orm')[0] >= 1;
export const [routerMajor] = versionOf('@koa/router');
export const [, zodMinor] = versionOf('zod');

/** From Drizzle 1.0, an array's `getSQLType()` is that of its items. */
export const sqlTypeOf = (column) =>
  column.getSQLType() + (isDrizzle1 ? '[]'.repeat(column.dimensions ?? 0) : '');
