// The source text of users' classes, for the checks that ask what their code calls. A build for an
// older target rewrites that text, so this undoes what it can, and tells when some is missing.

import { types } from 'node:util';

/** `__superGet(View.prototype, this, "initial")`, under any name. */
const LOWERED_SUPER = /[\w$]+\([\w$]+\.prototype,\s*this,\s*"(\w+)"\)/g;

/** `return __async(this, null, function* () {`, and the like from TypeScript and Babel. */
const LOWERED_ASYNC =
  /(?:\breturn|=>)\s*(?:[\w$.]+\((?:this|null|void 0),[^()]*|_async_?[tT]o_?[gG]enerator\()function\s*\*\s*\([^()]*\)\s*\{/g;

/** `__privateMethod(this, _instances, check_fn).call(this`, under any name. */
const LOWERED_PRIVATE_CALL = /[\w$]\((?:[\w$]+|"m")(?:,\s*(?:[\w$]+|"m")){1,3}\)\.(?:call|bind)\(/;

/** `__privateAdd(this, _instances)`, which brands an instance that has private methods or getters. */
const LOWERED_BRAND = /\bsuper\([^()]*\)[;,]\s*(?:[\w$]+\(this,\s*[\w$]+\)|[\w$]+\.add\(this\))/;

const textOf = (value: unknown): string => Function.prototype.toString.call(value);

/** A class's text, with that of the static fields that are functions, which a build moves out. */
export function sourceOf(Class: object): string {
  const text = textOf(Class);
  const moved = Object.values(Object.getOwnPropertyDescriptors(Class))
    .flatMap(({ value }) => (typeof value === 'function' ? textOf(value) : []))
    .filter((each) => !/^class\b/.test(each) && !text.includes(each));
  return [text, ...moved].join('\n').replace(LOWERED_SUPER, 'super.$1').replace(LOWERED_ASYNC, '');
}

/** Whether a build has moved the class's private methods out of it, where they cannot be read. */
export function lacksPrivateMethods(source: string): boolean {
  return LOWERED_BRAND.test(source) || LOWERED_PRIVATE_CALL.test(source);
}

/** Ends the message of a check that one of those methods might have satisfied. */
export const PRIVATE_METHODS_ADVICE =
  ' If a private method makes that call, the build has hidden it: target es2022 or later.';

/** Whether a function was written with `async`. */
export function isWrittenAsync(value: unknown): boolean {
  if (types.isAsyncFunction(value)) return true;
  if (typeof value !== 'function') return false;
  const text = textOf(value);
  const start = text.search(LOWERED_ASYNC);
  // Further in, it belongs to a callback.
  return start >= 0 && /^[\w$\s]*(\([^()]*\))?\s*\{?\s*$/.test(text.slice(0, start));
}
