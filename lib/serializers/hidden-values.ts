// In an update, a schema runs on the stored row, which holds values that a client must never see:
// write-only fields, and members that are not declared. This keeps them out of what it returns.

import { inspect } from 'node:util';
import { message } from '../core/messages.js';
import { isRecord } from '../core/objects.js';
import { isBytes, isDate } from '../core/realms.js';
import type { AnyRow } from '../data/source.js';
import { isRefinementIssue, withoutQuotedInput } from './adapters/index.js';
import type { Definition } from './definition.js';
import type { Validated } from './object-schema.js';
import type { Shape } from './shape.js';
import type { StandardIssue } from './standard-schema.js';

/**
 * Runs `validate` on the stored fields, and replaces any issue or value that reveals a hidden one.
 *
 * Text can match a hidden value by chance, or because the client guessed it, and replacing that
 * would itself confirm the guess. So after a match `validate` runs again on decoys, and what comes
 * out the same is kept: it does not depend on the hidden values.
 */
export async function validateOverStored(
  definition: Definition,
  stored: AnyRow,
  sent: AnyRow,
  validate: (stored: AnyRow) => Promise<Validated>,
): Promise<Validated> {
  const result = await validate(stored);
  const shown = definition.fields.filter(
    ({ name, writeOnly }) => !writeOnly && name in result.values,
  );
  if (result.issues.length === 0 && shown.length === 0) return result;
  const hidden = new HiddenValues(definition, stored);
  if (hidden.isEmpty) return result;

  let rerun: Promise<Validated | null> | undefined;
  // A refinement may throw on a decoy, which then clears nothing.
  const onDecoys = (): Promise<Validated | null> =>
    (rerun ??= validate(hidden.decoyRow).catch(() => null));

  const issues: StandardIssue[] = [];
  for (const issue of result.issues) issues.push(await safeIssue(issue, hidden, sent, onDecoys));

  const values = { ...result.values };
  for (const { name } of shown) {
    const text = textOf(values[name]);
    const sentText = textOf(sent[name]);
    if (text === sentText || !hidden.occurIn(text)) continue;
    const other = (await onDecoys())?.values[name];
    if (other === undefined ? !hidden.occurIn(text, sentText) : textOf(other) === text) continue;
    delete values[name];
    issues.push({ message: message('reveals_stored_value'), path: [name] });
  }
  return { values, issues };
}

async function safeIssue(
  issue: StandardIssue,
  hidden: HiddenValues,
  sent: AnyRow,
  onDecoys: () => Promise<Validated | null>,
): Promise<StandardIssue> {
  const fullPath = keysOf(issue);
  const hiddenPath = hidden.pathAround(fullPath);
  // A library's own message describes the value even where it does not quote it: "received 11".
  if (hiddenPath && !isRefinementIssue(issue)) {
    return { message: message('stored_value_invalid'), path: hiddenPath };
  }
  const path = hiddenPath ?? fullPath;
  // The quoted input may be a hidden value after a transform, which no search would find.
  const isAboutSent = !hiddenPath && path.length > 0 && Object.hasOwn(sent, path[0]!);
  const text = isAboutSent ? issue.message : withoutQuotedInput(issue);
  const isPathSafe = !hidden.occurIn(path.slice(1).join('\n'));
  if (text !== null && isPathSafe && !hidden.occurIn(text)) return { message: text, path };

  const isSame = (other: StandardIssue): boolean =>
    other.message === issue.message && textOf(keysOf(other)) === textOf(fullPath);
  if ((await onDecoys())?.issues.some(isSame)) return { message: issue.message, path };
  const unquoted = withoutQuotedInput(issue);
  return {
    message: unquoted && !hidden.occurIn(unquoted) ? unquoted : message('conflicts_with_stored'),
    path: isPathSafe ? path : path.slice(0, 1),
  };
}

function keysOf({ path = [] }: StandardIssue): string[] {
  return Array.from(path, (step) => String(typeof step === 'object' ? step.key : step));
}

function textOf(value: unknown): string {
  const replacer = (_key: string, each: unknown): unknown =>
    typeof each === 'bigint' ? String(each) : each;
  try {
    return JSON.stringify(value, replacer) ?? '';
  } catch {
    // A transform may return objects that refer to each other.
    return inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });
  }
}

/** Long text is searched for in pieces of this length, as a message may quote only part of it. */
const PIECE_LENGTH = 12;
/** Shorter text matches only as whole words, or "1" would be found nearly anywhere. */
const MIN_PIECE_LENGTH = 4;
const WORD = /[\p{L}\p{N}]+/gu;
const YEAR_MS = 366 * 86_400_000;

/** The parts of a stored row that the serializer does not show. */
class HiddenValues {
  /** The row, with each hidden value replaced by a different one of the same form. */
  readonly decoyRow: AnyRow;
  readonly #paths = new Set<string>();
  readonly #pieces = new Set<string>();
  readonly #words = new Set<string>();
  /** Rows from an ORM may refer to each other. */
  readonly #seen = new Set<object>();

  constructor(definition: Definition, stored: AnyRow) {
    this.decoyRow = this.#row(stored, definition, []) as AnyRow;
  }

  get isEmpty(): boolean {
    return this.#paths.size === 0;
  }

  /** The path of the hidden value that this path leads to or into, if there is one. */
  pathAround(path: readonly string[]): string[] | undefined {
    return path
      .map((_, index) => path.slice(0, index + 1))
      .find((start) => this.#paths.has(textOf(start)));
  }

  /** Whether `text` holds some of a hidden value, other than what `known` holds too. */
  occurIn(text: string, known = ''): boolean {
    const [lower, lowerKnown] = [text.toLowerCase(), known.toLowerCase()];
    for (const piece of this.#pieces) {
      if (lower.includes(piece) && !lowerKnown.includes(piece)) return true;
    }
    if (this.#words.size === 0) return false;
    const knownWords = new Set(lowerKnown.match(WORD));
    return (lower.match(WORD) ?? []).some((word) => this.#words.has(word) && !knownWords.has(word));
  }

  #row(row: unknown, definition: Definition, path: string[]): unknown {
    if (Array.isArray(row)) {
      return row.map((each, index) => this.#row(each, definition, [...path, String(index)]));
    }
    if (!isRecord(row)) return row;
    return mapEntries(row, (name, value) => {
      const field = definition.fields.find((each) => each.name === name);
      const inner = [...path, name];
      if (!field || field.writeOnly) {
        return this.#hide(value, definition.shapes.input.member(name), inner);
      }
      const nested = field.nested?.definition;
      if (nested) return this.#row(value, nested, inner);
      return this.#shown(value, definition.shapes.output.member(name), inner);
    });
  }

  #shown(value: unknown, shape: Shape, path: string[]): unknown {
    if (shape.types.size === 0 || isDate(value) || ArrayBuffer.isView(value)) return value;
    if (Array.isArray(value)) {
      return value.map((each, index) => this.#shown(each, shape.item, [...path, String(index)]));
    }
    if (!isRecord(value)) return value;
    return mapEntries(value, (name, member) =>
      shape.others === 'kept' || shape.names!.includes(name)
        ? this.#shown(member, shape.member(name), [...path, name])
        : this.#hide(member, shape.member(name), [...path, name]),
    );
  }

  #hide(value: unknown, shape: Shape, path: string[]): unknown {
    this.#paths.add(textOf(path));
    return this.#decoy(value, shape);
  }

  /** Records the ways in which a value may be written, and returns its decoy. */
  #decoy(value: unknown, shape: Shape): unknown {
    if (value === null || value === undefined) return value;
    if (isDate(value)) {
      this.#record(value.toJSON(), value.getTime(), value.getFullYear());
      return new Date(value.getTime() + YEAR_MS);
    }
    if (isBytes(value)) {
      const bytes = Buffer.from(value);
      const encodings = ['utf8', 'hex', 'base64'] as const;
      this.#record(bytes.join(), ...encodings.map((encoding) => bytes.toString(encoding)));
      return bytes.map((byte) => byte ^ 1);
    }
    if (typeof value === 'object') {
      if (this.#seen.has(value)) return undefined;
      this.#seen.add(value);
      if (Array.isArray(value)) return value.map((each) => this.#decoy(each, shape.item));
      // The keys of a record are data too.
      const entries = Object.entries(value).map(([name, member]) => [
        shape.names?.includes(name) ? name : this.#decoy(name, shape),
        this.#decoy(member, shape.member(name)),
      ]);
      return Object.fromEntries(entries);
    }
    this.#record(value);
    if (typeof value === 'string') return decoyText(value);
    if (typeof value === 'number') return value + 1;
    if (typeof value === 'bigint') return value + 1n;
    return typeof value === 'boolean' ? !value : undefined;
  }

  #record(...values: unknown[]): void {
    const texts = values.map((value) => String(value).toLowerCase());
    for (const text of texts.flatMap((each) => [each, JSON.stringify(each).slice(1, -1)])) {
      const words = text.length < MIN_PIECE_LENGTH && text.match(WORD);
      if (words) for (const word of words) this.#words.add(word);
      else if (text !== '') {
        for (let at = 0; at < text.length; at += PIECE_LENGTH) {
          const start = Math.max(Math.min(at, text.length - PIECE_LENGTH), 0);
          this.#pieces.add(text.slice(start, start + PIECE_LENGTH));
        }
      }
    }
  }
}

function mapEntries(row: AnyRow, map: (name: string, value: unknown) => unknown): AnyRow {
  return Object.fromEntries(Object.entries(row).map(([name, value]) => [name, map(name, value)]));
}

/** Swaps each letter and digit with its neighbour, so that most formats still hold. */
function decoyText(text: string): string {
  const swapped = text.replace(/[\da-z]|[\u0080-\uffff]/gi, (character) => {
    const code = character.charCodeAt(0);
    return String.fromCharCode(/[a-z]/i.test(character) ? ((code - 1) ^ 1) + 1 : code ^ 1);
  });
  return swapped === text ? 'x'.repeat(text.length || 1) : swapped;
}
