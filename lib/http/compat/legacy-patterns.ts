// @koa/router 13 reads paths with path-to-regexp 6, and later versions with 8. The rest of the
// package knows only the syntax of 8, so patterns are translated on their way in and out.

import { type Token, parse } from 'path-to-regexp';
import { memoize } from '../../core/memoize.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';

type LayerClass = new (
  path: string,
  methods: [],
  middleware: [],
  options: object,
) => { regexp: RegExp };

/** Braces are optional by themselves only from version 8. */
const isLegacyClass = memoize(
  (Layer: LayerClass) => !new Layer('/{a}', [], [], {}).regexp.test('/'),
);

/** Whether the router that made this layer has the older syntax. */
export function isLegacyLayer(layer: object): boolean {
  return isLegacyClass(layer.constructor as LayerClass);
}

const TEXT = String.raw`(?:\\.|[^\\:(){}])*`;
const NAME = String.raw`(?::(\w+))?`;
/** A custom pattern, which may hold groups that do not capture. */
const CUSTOM = String.raw`(?:\(((?:\\.|[^\\()]|\((?:\\.|[^\\()]|\([^()]*\))*\))+)\))?`;
const LEGACY_TOKEN = new RegExp(
  String.raw`\{(${TEXT})${NAME}${CUSTOM}(${TEXT})\}([?*+]?)` +
    String.raw`|([./]?)(?=:\w|\()${NAME}${CUSTOM}([?*+]?)|(\\.|.)`,
  'gs',
);

/** `/:id(\d+)/:rest*` as `/:id{/*rest}`. Only the router itself applies a custom pattern. */
export function fromLegacy(pattern: string): string {
  let unnamed = 0;
  const escaped = (text: string): string =>
    text.replace(/\\.|[()[\]{}?+!*:]/gs, (found) => (found[1] ? found : `\\${found}`));
  const piece = ([before, name, custom, after, modifier]: (string | undefined)[]): string => {
    const spansSegments = modifier === '*' || modifier === '+' || /^\.[*+]\??$/.test(custom ?? '');
    const label = name ?? (custom && `"${unnamed++}"`);
    const parameter = label ? (spansSegments ? '*' : ':') + label : '';
    const text = escaped(before!) + parameter + escaped(after!);
    return modifier === '?' || modifier === '*' ? `{${text}}` : text;
  };
  return pattern.replace(LEGACY_TOKEN, (_token, ...parts: (string | undefined)[]) => {
    if (parts[9] !== undefined) return escaped(parts[9]);
    return piece(parts[0] === undefined ? [...parts.slice(5, 8), '', parts[8]] : parts);
  });
}

/** The reverse. A pattern that only the older syntax can read is returned as it is. */
export function toLegacy(pattern: string): string {
  const spell = (token: Token): string => {
    if (token.type === 'text') return token.value.replace(/[\\(){}?+*:]/g, '\\$&');
    if (token.type !== 'group') return `:${token.name}${token.type === 'wildcard' ? '(.+)' : ''}`;
    const inner = token.tokens.filter(({ type }) => type !== 'text');
    if (inner.length < 2 && inner[0]?.type !== 'group') {
      return `{${token.tokens.map(spell).join('')}}?`;
    }
    throw new ImproperlyConfigured(
      `The route ${pattern} needs @koa/router 14 or later. In 13, an optional part can hold ` +
        'one parameter, and no other optional part.',
    );
  };
  return tokensOf(pattern)?.map(spell).join('') ?? pattern;
}

function tokensOf(pattern: string): Token[] | undefined {
  try {
    return parse(pattern).tokens;
  } catch {
    return undefined;
  }
}
