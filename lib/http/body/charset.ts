// Turns bytes into text strictly: bytes invalid in their charset are refused, not replaced.

import { TextDecoder } from 'node:util';
import { message } from '../../core/messages.js';
import { ParseError, UnsupportedMediaType } from '../exceptions.js';

/** Decodes all of `bytes`, or throws a ParseError about the `subject`, such as "The body". */
export type Decode = (bytes: Buffer, subject: string) => string;

const BYTE_ORDER_MARKS = [
  // UTF-32 is listed to be refused by name; its mark begins like that of UTF-16.
  { charset: 'utf-32', mark: Buffer.of(0xff, 0xfe, 0, 0) },
  { charset: 'utf-32', mark: Buffer.of(0, 0, 0xfe, 0xff) },
  { charset: 'utf-8', mark: Buffer.of(0xef, 0xbb, 0xbf) },
  { charset: 'utf-16le', mark: Buffer.of(0xff, 0xfe) },
  { charset: 'utf-16be', mark: Buffer.of(0xfe, 0xff) },
];

/** Labels that the web's Encoding Standard lacks, or would decode in a way that hides mistakes. */
const ALIASES = new Map([
  ['ascii', 'utf-8'],
  ['us-ascii', 'utf-8'],
  ['latin-1', 'windows-1252'],
  ['cp932', 'shift_jis'],
  ['cp936', 'gbk'],
]);

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** A decoder for a charset of the Encoding Standard, UTF-8 by default. Any other is a 415. */
export function decoderFor(charset: string | undefined): Decode {
  const label = labelOf(charset);
  const decoder = label === 'utf-8' ? utf8 : textDecoder(label);
  return (bytes, subject) => {
    try {
      if (decoder === utf8) return utf8.decode(bytes);
      // As a stream, because Node's shortcut for whole buffers reads Windows-1252 as Latin-1.
      return decoder.decode(bytes, { stream: true }) + decoder.decode();
    } catch (cause) {
      const detail = charset
        ? message('invalid_text', { subject, charset: label.toUpperCase() })
        : message('invalid_utf8', { subject });
      throw new ParseError(detail, { cause });
    }
  };
}

/** Whether a charset is UTF-16 by any of its names. It is the one that does not extend ASCII. */
export function isUtf16(charset: string | undefined): boolean {
  const label = labelOf(charset);
  return label !== 'utf-8' && textDecoder(label).encoding.startsWith('utf-16');
}

function labelOf(charset: string | undefined): string {
  return charset?.toLowerCase().replaceAll("'", '').trim() || 'utf-8';
}

function textDecoder(label: string): TextDecoder {
  const options = { fatal: true, ignoreBOM: true };
  try {
    const decoder = new TextDecoder(ALIASES.get(label) ?? label, options);
    // Node's GBK decoder turns stray bytes into private characters; that of its superset refuses.
    return decoder.encoding === 'gbk' ? new TextDecoder('gb18030', options) : decoder;
  } catch {
    throw new UnsupportedMediaType(message('unsupported_charset', { charset: label }));
  }
}

/** Strips a byte order mark. The charset that it names overrides a declared one. */
export function withoutMark(bytes: Buffer, declared?: string): { bytes: Buffer; charset?: string } {
  const found = BYTE_ORDER_MARKS.find(
    ({ mark }) => bytes[0] === mark[0] && mark.equals(bytes.subarray(0, mark.length)),
  );
  return found
    ? { bytes: bytes.subarray(found.mark.length), charset: found.charset }
    : { bytes, charset: declared };
}

/** Decodes a whole body, by its byte order mark or else its declared charset. */
export function decodeBody(body: Buffer, declared?: string): string {
  const { bytes, charset } = withoutMark(body, declared);
  return decoderFor(charset)(bytes, message('subject_body'));
}
