// Reads the Content-Disposition of a multipart part, as browsers and other clients write it.

import { message } from '../../core/messages.js';
import { type Decode, decoderFor } from './charset.js';
import { percentDecode } from './form-values.js';

/** A part's parameters by lower-case name, with one character for each byte. */
export type Disposition = ReadonlyMap<string, string>;

// Browsers leave backslashes as they are, while older tools put one before a quote.
const PARAMETER = /;\s*([\w*]+)\s*=\s*(?:"((?:\\"(?!\s*(?:;|$))|[^"])*)"?|([^;]*))/g;
// Not `trim`, which takes the byte A0 for a space although it ends many a UTF-8 character.
const PADDING = /(?<![ \t])[ \t]+$/;
const BROWSER_ESCAPES: Record<string, string> = { '%22': '"', '%0D': '\r', '%0A': '\n' };

export function parseDisposition(header: string): Disposition {
  const parameters = new Map<string, string>();
  for (const [, name = '', inQuotes, bare = ''] of header.matchAll(PARAMETER)) {
    const value = inQuotes?.replace(/\\"|%22|%0D|%0A/g, (found) => BROWSER_ESCAPES[found] ?? '"');
    parameters.set(name.toLowerCase(), value ?? bare.replace(PADDING, ''));
  }
  return parameters;
}

export function fieldName(disposition: Disposition, decode: Decode): string {
  return decode(
    Buffer.from(disposition.get('name') ?? '', 'latin1'),
    message('subject_field_name'),
  );
}

/** The part's file name, from RFC 8187's `filename*` if it has one. */
export function fileName(disposition: Disposition, decode: Decode): string {
  const starred = disposition.get('filename*') ?? '';
  const extended = /^([\w-]*)'[\w-]*'(.*)$/.exec(starred);
  if (extended)
    return decoderFor(extended[1])(percentDecode(extended[2]!), message('subject_file_name'));
  const plain = disposition.get('filename');
  return decode(
    plain ? Buffer.from(plain, 'latin1') : percentDecode(starred),
    message('subject_file_name'),
  );
}
