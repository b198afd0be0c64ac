// The names that classes were written with. A bundler turns `BookViewSet` into `_BookViewSet` or
// `BookViewSet2`, which can be undone, and a minifier into `r`, which cannot.

import { memoize } from './memoize.js';
import { displayName } from './text.js';

interface Named {
  readonly name: string;
}

/** No space comes before the first brace that opens a block. */
const UNSPACED_BODY = /^class(?:(?! \{).)*?[\w$)]\{/;

/** Has another name if this package has been minified along with the app. */
function unminified(): void {}

/** A class's name in its source code, or null if a build has lost it. */
export const writtenName = memoize((Class: Named): string | null => {
  const { name } = Class;
  const Parent = Object.getPrototypeOf(Class) as Named;
  // The subclass that holds a view's overrides takes the view's name.
  if (name !== '' && Parent.name === name) return writtenName(Parent);

  const source = Function.prototype.toString.call(Class);
  const declared = /^class\s+(?!extends\b)([\w$]+)/.exec(source)?.[1];
  const isRestored = (declared ?? name) !== name || source.includes(`"${name}")`);
  if (isRestored) return name;

  const isMinified = unminified.name !== 'unminified' || UNSPACED_BODY.test(source);
  if (isMinified && /^[\w$]{1,3}$/.test(name)) return null;
  // A bundler assigns each class to a variable, and numbers the variables that would clash.
  if (declared !== undefined && !name.startsWith('_')) return name;
  return name.replace(/^_/, '').replace(/(?<=View|ViewSet|Throttle)\$?\d+$/, '');
});

/** The name that a class has in every build, or null if that cannot be told. */
export function lastingName(Class: Named): string | null {
  const name = writtenName(Class);
  return name !== null && !mayBeNumbered(Class, name) ? name : null;
}

/** `Books2` may be the bundle's second `Books`. A class that declares that name is not. */
function mayBeNumbered(Class: Named, name: string): boolean {
  if (!/[a-z]\$?\d+$/.test(name)) return false;
  const source = Function.prototype.toString.call(Class);
  return name !== Class.name || (/^class\s+extends\b/.test(source) && !source.includes(name));
}

/** What to call a view. One whose name is lost goes by that of the nearest class it extends. */
export function titleOf(Class: Named): string {
  const name = writtenName(Class);
  return name === null ? titleOf(Object.getPrototypeOf(Class) as Named) : displayName(name);
}
