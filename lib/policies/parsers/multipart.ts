import type { Awaitable } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import { decoderFor, isUtf16, withoutMark } from '../../http/body/charset.js';
import { fieldName, fileName } from '../../http/body/content-disposition.js';
import { type FormValues, addValue, checkName, emptyValues } from '../../http/body/form-values.js';
import { readParts } from '../../http/body/multipart-reader.js';
import type { RequestBody } from '../../http/body/request-body.js';
import { UploadedFile, type UploadedFiles, baseName, fileType } from '../../http/body/uploads.js';
import type { APIRequest } from '../../http/request.js';
import { BaseParser } from './base.js';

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
