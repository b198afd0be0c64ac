// Finds where JSON text goes wrong. `JSON.parse` often reports no position, and quotes the body.

import { type SimpleMessageCode, message } from '../../core/messages.js';

const SPACE = /[ \t\r\n]*/y;
const LITERAL = /true|false|null/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
// eslint-disable-next-line no-control-regex -- JSON forbids exactly these inside a string
const PLAIN_TEXT = /[^"\\\u0000-\u001f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

/** What editors, chats and other languages leave where JSON should be, and is easy to overlook. */
const HINTS: readonly [start: RegExp, hint: SimpleMessageCode][] = [
  [/\/[/*]/y, 'json_hint_comment'],
  [/[‘’“”„]/y, 'json_hint_curly_quote'],
  [/^'/y, 'json_hint_single_quote'],
  [/```/y, 'json_hint_code_fence'],
  [/\ufeff/y, 'json_hint_bom'],
  [/[\p{Zs}\p{Cf}\p{Cc}](?<![ \t\r\n])/uy, 'json_hint_invisible'],
];

/**
 * Describes the first error in the text, with its line and column, or returns null. Besides bad
 * syntax, the errors are deep nesting, the key `__proto__`, and numbers that would be rounded.
 */
export function findSyntaxError(text: string, maxDepth: number): string | null {
  const scanner = new Scanner(text);
  try {
    scanner.document(maxDepth);
    return null;
  } catch (fault) {
    if (!(fault instanceof Fault)) throw fault;
    const before = text.slice(0, fault.position).replace(/\r\n?/g, '\n');
    const line = before.length - before.replaceAll('\n', '').length + 1;
    const column = before.length - before.lastIndexOf('\n');
    return message('json_syntax', { line, column, problem: fault.message, hint: fault.hint });
  }
}

class Fault extends Error {
  constructor(
    problem: string,
    readonly position: number,
    readonly hint?: string,
  ) {
    super(problem);
  }
}

class Scanner {
  #at = 0;
  #maxDepth = 0;

  constructor(private readonly text: string) {}

  document(maxDepth: number): void {
    this.#maxDepth = maxDepth;
    this.#value(1);
    if (this.#peek() !== undefined) this.#expected(message('json_token_end'));
  }

  #value(depth: number): void {
    const next = this.#peek();
    if (next === '{') this.#members('}', depth);
    else if (next === '[') this.#members(']', depth);
    else if (next === '"') this.#string();
    else if (!this.#match(LITERAL)) this.#number();
  }

  #members(close: string, depth: number): void {
    if (depth > this.#maxDepth) {
      throw new Fault(message('json_too_deep', { limit: this.#maxDepth }), this.#at);
    }
    this.#at++;
    if (this.#take(close)) return;
    do {
      if (close === '}') this.#key();
      this.#value(depth + 1);
    } while (this.#take(','));
    if (!this.#take(close)) this.#expected(message('json_token_comma', { close }));
  }

  #key(): void {
    if (this.#peek() !== '"') this.#expected(message('json_token_name'));
    const start = this.#at;
    this.#string();
    if (JSON.parse(this.text.slice(start, this.#at)) === '__proto__') {
      throw new Fault(message('json_forbidden_name'), start);
    }
    if (!this.#take(':')) this.#expected('":"');
  }

  #string(): void {
    this.#at++;
    do this.#match(PLAIN_TEXT);
    while (this.#match(ESCAPE));

    const next = this.text[this.#at];
    if (next === '\\') this.#expected(message('json_token_escape'));
    if (next === undefined) this.#expected(message('json_token_quote'));
    if (next !== '"') this.#expected(message('json_token_quote_or_escape'));
    this.#at++;
  }

  #number(): void {
    const start = this.#at;
    const digits = this.#match(NUMBER) || this.#expected(message('json_token_value'));
    const number = Number(digits);
    // JSON.stringify spells a double below 1e21 in digits, which must be taken back.
    if (
      /[.eE]/.test(digits) ? !Number.isFinite(number) : number !== 0 && String(number) !== digits
    ) {
      throw new Fault(message('json_inexact_number'), start);
    }
  }

  #peek(): string | undefined {
    this.#match(SPACE);
    return this.text[this.#at];
  }

  #take(character: string): boolean {
    const isNext = this.#peek() === character;
    if (isNext) this.#at++;
    return isNext;
  }

  #match(pattern: RegExp): string {
    pattern.lastIndex = this.#at;
    const matched = pattern.exec(this.text)?.[0] ?? '';
    this.#at += matched.length;
    return matched;
  }

  #expected(token: string): never {
    const at = this.#at;
    const problem = message(at < this.text.length ? 'json_expected' : 'json_truncated', { token });
    const hint = HINTS.find(([start]) => this.#match(start))?.[1];
    throw new Fault(problem, at, hint && message(hint));
  }
}
