import type { Awaitable } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import { decodeBody } from '../../http/body/charset.js';
import { findSyntaxError } from '../../http/body/json-syntax.js';
import type { RequestBody } from '../../http/body/request-body.js';
import { ParseError } from '../../http/exceptions.js';
import { depthAllowed } from '../../http/limits.js';
import type { APIRequest } from '../../http/request.js';
import { BaseParser } from './base.js';

/** Reads `application/json` and every `application/*+json` type. Any JSON value may be the body. */
export class JSONParser extends BaseParser {
  readonly mediaType: string = 'application/json';

  override handles(type: string): boolean {
    const acceptsSuffix = this.mediaType === 'application/json';
    return super.handles(type) || (acceptsSuffix && /^application\/.+\+json$/.test(type));
  }

  parse(body: RequestBody, _request: APIRequest): Awaitable<unknown> {
    return body.bytes().then((bytes) => {
      const charset = unmarkedCharset(bytes) ?? body.mediaType.parameters.get('charset');
      const text = decodeBody(bytes, charset);
      return text === '' ? {} : parseJSON(text, depthAllowed(body.limits));
    });
  }
}

/** JSON begins with an ASCII character, so zero bytes beside it can only be UTF-16 or UTF-32. */
function unmarkedCharset([first, second, third, fourth]: Buffer): string | undefined {
  if (second === 0 && third === 0 && (first ? fourth === 0 : fourth)) return 'utf-32';
  if (first && second === 0) return 'utf-16le';
  return first === 0 && second ? 'utf-16be' : undefined;
}

/** `JSON.parse` is fast but has vague errors, so the text is scanned only if it looks invalid. */
function parseJSON(text: string, maxDepth: number): unknown {
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch {
    throw new ParseError(findSyntaxError(text, maxDepth) ?? message('invalid_json'));
  }
  const syntaxError = needsScan(data, maxDepth) && findSyntaxError(text, maxDepth);
  if (syntaxError) throw new ParseError(syntaxError);
  return data;
}

function needsScan(value: unknown, depthLeft: number): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null) return false;
  if (depthLeft === 0 || Object.hasOwn(value, '__proto__')) return true;
  const members: unknown[] = Array.isArray(value) ? value : Object.values(value);
  return members.some((member) => needsScan(member, depthLeft - 1));
}
