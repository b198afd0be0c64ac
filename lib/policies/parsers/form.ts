import type { Awaitable } from '../../http/awaitable.js';
import type { RequestBody } from '../../http/body.js';
import { decoderFor, withoutMark } from '../../http/charset.js';
import { PayloadTooLarge } from '../../http/exceptions.js';
import { type FormValues, decodePairs, splitPairs } from '../../http/form-values.js';
import type { APIRequest } from '../../http/request.js';
import { BaseParser } from './base.js';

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
  if (charset?.toLowerCase().startsWith('utf-16') && bytes.includes(0)) {
    // Here even the separators take two bytes, so the body must be decoded before it is split.
    bytes = Buffer.from(decoderFor(charset)(bytes, 'The body'));
    charset = 'utf-8';
  }

  const pairs = splitPairs(bytes.toString('latin1'), body.limits.formFields);
  if (!pairs) throw tooManyFields(body.limits.formFields);
  // A browser names the charset of its page in a hidden field of this name.
  charset ??= pairs.find((pair) => pair.startsWith('_charset_='))?.split('=')[1];
  return decodePairs(pairs, decoderFor(charset));
}

export function tooManyFields(most: number): PayloadTooLarge {
  return new PayloadTooLarge(`The form has more fields than the limit of ${most}.`);
}
