import type { Awaitable } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import { decoderFor, isUtf16, withoutMark } from '../../http/body/charset.js';
import {
  type FormValues,
  decodePairs,
  percentDecode,
  splitPairs,
  tooManyFields,
} from '../../http/body/form-values.js';
import type { RequestBody } from '../../http/body/request-body.js';
import { UnsupportedMediaType } from '../../http/exceptions.js';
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
  return decodePairs(pairs, decoderFor(charset));
}
