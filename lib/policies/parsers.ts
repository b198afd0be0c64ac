import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { decodeBody, decoderFor, isUtf16, withoutMark } from '../http/body/charset.js';
import {
  type FormValues,
  addValue,
  checkName,
  decodePairs,
  emptyValues,
  looksLikeJSON,
  percentDecode,
  splitPairs,
  tooManyFields,
} from '../http/body/form-values.js';
import { findSyntaxError } from '../http/body/json-syntax.js';
import { fieldName, fileName, readParts } from '../http/body/multipart-reader.js';
import type { RequestBody } from '../http/body/request-body.js';
import { UploadedFile, type UploadedFiles, baseName, fileType } from '../http/body/uploads.js';
import { checkFormValues, checkJSONValues } from '../http/body/value-count.js';
import { ParseError, UnsupportedMediaType } from '../http/exceptions.js';
import { depthAllowed } from '../http/limits.js';
import { fit } from '../http/media-type.js';
import type { APIRequest } from '../http/request.js';
import { Policy, checkPolicy } from './policy.js';

/**
 * Reads bodies of one media type.
 *
 * @example
 * class LinesParser extends BaseParser {
 *   mediaType = 'text/plain';
 *   async parse(body: RequestBody) {
 *     return (await body.text()).split('\n');
 *   }
 * }
 */
export abstract class BaseParser extends Policy<'parser'> {
  readonly policyKind = 'parser';
  /** A type, or a range such as `text/*`. */
  abstract readonly mediaType: string;

  /** Returns `request.data`, or throws a ParseError. It is not called for an empty body. */
  abstract parse(body: RequestBody, request: APIRequest): Awaitable<unknown>;

  /** Whether this parser reads a type, which is given in lower case and without parameters. */
  handles(type: string): boolean {
    return fit(this.mediaType.toLowerCase(), type) > 0;
  }

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(this, ['mediaType', 'parse'], ['handles']);
  }
}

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
      checkJSONValues(body, text);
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

/** Reads `application/x-www-form-urlencoded` into flat names and text values. */
export class FormParser extends BaseParser {
  readonly mediaType: string = 'application/x-www-form-urlencoded';

  parse(body: RequestBody, _request: APIRequest): Awaitable<unknown> {
    return parseForm(body);
  }
}

async function parseForm(body: RequestBody): Promise<FormValues> {
  const declared = body.mediaType.parameters.get('charset');
  let { bytes, charset } = withoutMark(await body.bytes(), declared);
  if (isUtf16(charset) && bytes.includes(0)) {
    // Here even the separators take two bytes, so the body must be decoded before it is split.
    bytes = Buffer.from(decoderFor(charset)(bytes, message('subject_body')));
    charset = 'utf-8';
  }

  const pairs = splitPairs(bytes.toString('latin1'), body.limits.formFields);
  if (!pairs) throw tooManyFields(body.limits.formFields);
  // A browser names the charset of its page in a hidden field of this name.
  const named = pairs.find((pair) => pair.startsWith('_charset_='))?.split('=')[1];
  charset ??= named && percentDecode(named).toString('latin1');
  if (isUtf16(charset)) {
    // Clients disagree on which characters of such a form stand for one byte and which for two.
    throw new UnsupportedMediaType(message('utf16_form'));
  }
  const decode = decoderFor(charset);
  let values: FormValues;
  try {
    values = decodePairs(pairs, decode);
  } catch (error) {
    // A percent sign in JSON is no escape, and the charset is not what the client must mend.
    throw looksLikeJSON(pairs[0]!) ? new ParseError(message('json_as_form')) : error;
  }
  checkFormValues(body, values);
  return values;
}

/** Reads `multipart/form-data`: its fields into `request.data`, its files into `request.files`. */
export class MultiPartParser extends BaseParser {
  readonly mediaType: string = 'multipart/form-data';

  parse(body: RequestBody, _request: APIRequest): Awaitable<unknown> {
    return parseMultipart(body);
  }
}

async function parseMultipart(body: RequestBody): Promise<FormValues> {
  const { fields, files } = await readParts(body);

  // RFC 7578: a field of this name holds the charset of the others.
  const named = fields.find(({ disposition }) => disposition.get('name') === '_charset_');
  const charset = body.mediaType.parameters.get('charset') ?? named?.bytes.toString('latin1');
  const decode = decoderFor(charset);
  // Headers are made of ASCII, so the names in them cannot be UTF-16.
  const decodeName = isUtf16(charset) ? decoderFor(undefined) : decode;

  const values = emptyValues();
  for (const { disposition, mediaType, bytes } of fields) {
    const name = fieldName(disposition, decodeName);
    const own = withoutMark(bytes, mediaType.parameters.get('charset'));
    const decodeValue = own.charset ? decoderFor(own.charset) : decode;
    addValue(values, name, decodeValue(own.bytes, message('subject_value', { name })));
  }
  checkFormValues(body, values);

  body.files = Object.create(null) as UploadedFiles;
  for (const { disposition, mediaType, path, size } of files) {
    const field = fieldName(disposition, decodeName);
    const name = fileName(disposition, decodeName);
    const type = fileType(mediaType);
    checkName(field);
    (body.files[field] ??= []).push(new UploadedFile(path, baseName(name), type, size));
  }
  return values;
}
