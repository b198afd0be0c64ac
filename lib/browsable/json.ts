// Shows data as JSON. It is written lazily, so what does not fit on the page is never read.

import { type Content, dataLink, isWebUrl, markup } from './markup.js';

/** How many characters of JSON a response, or the values of a form, may take up. */
export const MAX_CHARACTERS = 100_000;

interface Token {
  readonly text: string;
  /** Punctuation and spacing have none. */
  readonly kind?: 'key' | 'string' | 'number' | 'word';
  readonly url?: string;
}

/** The start of some data as coloured JSON, and whether that is all of it. */
export function highlight(data: unknown): { code: Content; isComplete: boolean } {
  const { tokens, isComplete } = excerpt(data);
  return { code: tokens.map(colour), isComplete };
}

/** Data as indented JSON, or null if that would be too long. */
export function prettyJSON(data: unknown): string | null {
  const { tokens, isComplete } = excerpt(data);
  return isComplete ? tokens.map(({ text }) => text).join('') : null;
}

function colour({ text, kind, url }: Token): Content {
  if (!kind) return text;
  const inner = url ? markup`"${dataLink(url, text.slice(1, -1))}"` : text;
  return markup`<span class="${kind}">${inner}</span>`;
}

function excerpt(data: unknown): { tokens: Token[]; isComplete: boolean } {
  const tokens: Token[] = [];
  let remaining = MAX_CHARACTERS;
  for (const token of tokensOf(toJSONValue(data, ''), '\n')) {
    if (token.text.length > remaining) {
      tokens.push({ kind: token.kind, text: token.text.slice(0, remaining) });
      return { tokens, isComplete: false };
    }
    tokens.push(token);
    remaining -= token.text.length;
  }
  return { tokens, isComplete: true };
}

function* tokensOf(value: unknown, newline: string): Generator<Token> {
  if (typeof value !== 'object' || value === null) {
    yield scalar(value);
    return;
  }

  const isList = Array.isArray(value);
  const inner = `${newline}  `;
  let isEmpty = true;
  yield { text: isList ? '[' : '{' };
  for (const key of isList ? value.keys() : Object.keys(value)) {
    const member = toJSONValue(Reflect.get(value, key), String(key));
    if (member === undefined && !isList) continue;
    yield { text: isEmpty ? inner : `,${inner}` };
    if (!isList) yield* [{ kind: 'key', text: quote(String(key)) } as const, { text: ': ' }];
    yield* tokensOf(member, inner);
    isEmpty = false;
  }
  yield { text: (isEmpty ? '' : newline) + (isList ? ']' : '}') };
}

function scalar(value: unknown): Token {
  if (typeof value === 'string') {
    const isLink = value.length < MAX_CHARACTERS && isWebUrl(value);
    return { kind: 'string', text: quote(value), url: isLink ? value : undefined };
  }
  return { kind: Number.isFinite(value) ? 'number' : 'word', text: JSON.stringify(value ?? null) };
}

function quote(text: string): string {
  return JSON.stringify(text.slice(0, MAX_CHARACTERS));
}

/** What JSONRenderer would write in a value's place: undefined if nothing. */
function toJSONValue(given: unknown, key: string): unknown {
  const { toJSON } = Object(given) as { toJSON?: unknown };
  const value: unknown = typeof toJSON === 'function' ? toJSON.call(given, key) : given;
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'function' || typeof value === 'symbol') return undefined;
  const isBoxed = value instanceof String || value instanceof Number || value instanceof Boolean;
  return isBoxed ? value.valueOf() : value;
}
