// Finds where JSON text goes wrong. `JSON.parse` often gives no position, and quotes the body.

const SPACE = /[ \t\r\n]*/y;
const LITERAL = /true|false|null/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
// eslint-disable-next-line no-control-regex -- JSON forbids exactly these inside a string
const PLAIN_TEXT = /[^"\\\u0000-\u001f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

/** What editors, chats and other languages leave where JSON should be, and is easy to overlook. */
const SLIPS: readonly [start: RegExp, advice: string][] = [
  [/\/[/*]/y, 'JSON has no comments'],
  [/[‘’“”„]/y, 'Quotes must be straight and double'],
  [/^'/y, 'The body begins with a single quote, which cmd.exe does not remove'],
  [/```/y, 'Remove the code fence'],
  [/\ufeff/y, 'There is a stray byte order mark'],
  [/[\p{Zs}\p{Cf}\p{Cc}](?<![ \t\r\n])/uy, 'There is an invisible character'],
];

/**
 * Describes the first fault in the text, with its line and column, or gives null. Besides bad
 * syntax, the faults are deep nesting, the key `__proto__`, and numbers that would be rounded.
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
    return `The JSON is not valid at line ${line}, column ${column}: ${fault.message}.`;
  }
}

class Fault extends Error {
  constructor(
    message: string,
    readonly position: number,
  ) {
    super(message);
  }
}

class Scanner {
  #at = 0;
  #maxDepth = 0;

  constructor(private readonly text: string) {}

  document(maxDepth: number): void {
    this.#maxDepth = maxDepth;
    this.#value(1);
    if (this.#peek() !== undefined) this.#expected('the end of the body');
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
      throw new Fault(`it is nested deeper than the limit of ${this.#maxDepth}`, this.#at);
    }
    this.#at++;
    if (this.#take(close)) return;
    do {
      if (close === '}') this.#key();
      this.#value(depth + 1);
    } while (this.#take(','));
    if (!this.#take(close)) this.#expected(`"," or "${close}"`);
  }

  #key(): void {
    if (this.#peek() !== '"') this.#expected('a name in double quotes');
    const start = this.#at;
    this.#string();
    if (JSON.parse(this.text.slice(start, this.#at)) === '__proto__') {
      throw new Fault('the name "__proto__" is not allowed', start);
    }
    if (!this.#take(':')) this.#expected('":"');
  }

  #string(): void {
    this.#at++;
    do this.#match(PLAIN_TEXT);
    while (this.#match(ESCAPE));

    const next = this.text[this.#at];
    if (next === '\\') this.#expected('a valid escape');
    if (next === undefined) this.#expected('a closing quote');
    if (next !== '"') this.#expected('a closing quote, or an escape for this control character');
    this.#at++;
  }

  #number(): void {
    const start = this.#at;
    const digits = this.#match(NUMBER) || this.#expected('a value');
    const isExact = /[.eE]/.test(digits) ? Number.isFinite : Number.isSafeInteger;
    if (!isExact(Number(digits))) {
      throw new Fault('the number is too large to keep exactly, so send it as a string', start);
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

  #expected(what: string): never {
    const ending = this.#at < this.text.length ? '' : ', but the body ends';
    const at = this.#at;
    const slip = SLIPS.find(([start]) => this.#match(start));
    throw new Fault(`expected ${what}${ending}${slip ? `. ${slip[1]}` : ''}`, at);
  }
}
