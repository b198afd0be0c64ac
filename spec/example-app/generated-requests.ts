// Makes requests from an OpenAPI document: as it describes them, or with some parts spoilt.

import { brotliCompressSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { FORM, JSON_TYPE, MULTIPART, bytes, field, file, multipart } from '../support/bodies.js';

const oneOf = fc.constantFrom;
const mostly = (usual, other, weight = 4) => fc.oneof({ arbitrary: usual, weight }, other);
const joined = (...pieces) =>
  fc.array(oneOf(...pieces), { maxLength: 6 }).map((list) => list.join(''));

const NAMES = ['__proto__', 'constructor', 'toString', 'id', 'ownerId', 'url', '$or', 'a[b]', ''];
const NUMBERS = ['0', '-1', '1.5', '1e30', '0x10', '٣', 'NaN', '9007199254740993', '9'.repeat(400)];
const oddText = fc.oneof(
  oneOf(...NAMES, ...NUMBERS, 'null', ' ', '\0', '%', '_', '\\', "'", '"', ',', '-', '<b>', '\r\n'),
  oneOf('x'.repeat(2001), 'a '.repeat(17), 'title,'.repeat(200), '1.json', '1.api', '..'),
  fc.string({ unit: 'binary' }),
);
const oddValue = fc.oneof(
  oddText,
  oneOf(null, true, [], {}, [[1]], { $gt: '' }, '\ud83d', -0.5, 2 ** 31, 2 ** 53, 1e308),
  fc.jsonValue({ maxDepth: 2 }),
);
/** Text as it might stand in a URL: escaped well, or badly. */
const oddEscape = fc.oneof(
  oddText.map(encodeURIComponent),
  joined('%', '%00', '%2F', '%ff', '%ED%A0%BD', '+', '=', '&', '/', '.', '\\', '#', 'é', '1'),
);

/** What a JSON Schema admits, leaning to the ids and words that a new bookshop has. */
function valueOf(schema, document) {
  const inner = (each) => valueOf(each, document);
  if (schema.$ref) return inner(document.components.schemas[schema.$ref.split('/').at(-1)]);
  if (schema.anyOf) return fc.oneof(...schema.anyOf.map(inner));
  if (schema.enum) return oneOf(...schema.enum);
  if (schema.pattern) return fc.stringMatching(new RegExp(schema.pattern));

  const { type, minLength, maxLength, minimum: min, maximum: max } = schema;
  if (type === 'null') return fc.constant(null);
  if (type === 'boolean') return fc.boolean();
  if (type === 'integer') return mostly(oneOf(1, 1, 1, 2, 3), fc.integer({ min, max }), 6);
  if (type === 'array') return fc.array(inner(schema.items), { minLength: 1, maxLength: 3 });
  if (type === 'string') {
    return fc.oneof(oneOf('the', 'Zoë'), fc.string({ unit: 'grapheme', minLength, maxLength }));
  }
  if (type !== 'object') throw new Error(`No values are known for ${JSON.stringify(schema)}.`);
  const members = Object.entries(schema.properties).map(([name, each]) => [name, inner(each)]);
  const record = fc.record(Object.fromEntries(members), { requiredKeys: schema.required ?? [] });
  const account = fc.constant({ username: 'alice', password: 'alice-pw' });
  return 'password' in schema.properties ? mostly(account, record) : record;
}

const cursor = (order, side, position) =>
  fc
    .tuple(order, side, position)
    .map((parts) => Buffer.from(JSON.stringify(parts)).toString('base64url'));
const SIDE = oneOf('>', '>=', '<', '<=');
const goodCursor = cursor(oneOf('-id'), SIDE, fc.nat(30).map(String));
const oddCursor = cursor(mostly(oneOf('-id'), oddValue), mostly(SIDE, oddValue), oddValue);

const formPairs = (data) =>
  Object.entries(data ?? {}).flatMap(([name, value]) =>
    [value].flat().map((each) => [name, typeof each === 'string' ? each : JSON.stringify(each)]),
  );
const ENCODERS = {
  [JSON_TYPE]: (data) => bytes(JSON.stringify(data)),
  [FORM]: (data) => bytes(String(new URLSearchParams(formPairs(data)))),
  [MULTIPART]: (data, uploads) =>
    multipart(
      ...formPairs(data).map(([name, value]) => field(name, value)),
      ...uploads.map(([name, fileName]) => file(name, fileName, 'content')),
    ),
};

const ODD_HEADERS = {
  Accept: joined('text/html', JSON_TYPE, '*/*', ',', ';q=', '0', ';indent=', '99', '"', 'é'),
  Authorization: joined('Token ', 'Basic ', 'Bearer ', 'YWxpY2U6', 'AA==', '/w==', ' ', 'é'),
  'Content-Type': joined(JSON_TYPE, FORM, MULTIPART, ';charset=', 'utf-16', 'gbk', '"', ';'),
  'Content-Encoding': joined('gzip', 'br', 'deflate', ', ', 'constructor'),
  Cookie: joined('koa.sess=', ';', '%', '"', '__proto__', 'é', 'x'),
  Host: joined('shop.test', ':', '99999', '[', '::1', ']', '@', '/', 'é', '%', ' '),
  Origin: joined('null', 'http://', 'other.test', '[', ':', 'é'),
  Referer: joined('http://', 'other.test', '/', '[', '%'),
  'Access-Control-Request-Method': oneOf('POST', ''),
  'If-None-Match': joined('*', '"', 'W/', ','),
  'Sec-Fetch-Site': oneOf('cross-site', 'same-origin', 'x'),
  'X-CSRFToken': joined('A'.repeat(43), '=', '.', 'é'),
  'X-Forwarded-For': joined('192.0.2.1', '2001:db8::1', ',', ':80', '[', ']', '%', 'é'),
};

/** Each gives a list of changes to a request that is not yet encoded. */
function spoilers(operation, fieldNames) {
  const parameters = (operation.parameters ?? []).map(({ name }) => name);
  const queryName = oneOf(...parameters, 'format', 'ordering', 'page', 'title__in', '__proto__');
  const fieldName = mostly(oneOf('', ...fieldNames), oneOf(...NAMES));
  const header = ([name, value]) => fc.tuple(oneOf('header'), oneOf(name), value);
  const inAny = [
    fc.tuple(oneOf('segment'), fc.nat(3), oddEscape),
    fc.tuple(oneOf('ending'), oneOf('', '//', '.json', '.api', '.xml', '/.json')),
    fc.tuple(oneOf('start'), oneOf('http://other.test', 'ftp://other.test:1', '/', '/.')),
    fc.tuple(oneOf('method'), oneOf('GET', 'HEAD', 'OPTIONS', 'POST', 'PUT', 'DELETE', 'PURGE')),
    fc.tuple(oneOf('query'), queryName, oddEscape),
    fc.tuple(oneOf('query'), oneOf('cursor'), oddCursor),
    { arbitrary: fc.oneof(...Object.entries(ODD_HEADERS).map(header)), weight: 3 },
  ];
  const inBodies = [
    { arbitrary: fc.tuple(oneOf('field'), fieldName, oddValue), weight: 5 },
    fc.tuple(oneOf('data'), oddValue),
    fc.tuple(oneOf('upload'), fieldName, oddText),
    fc.tuple(oneOf('splice'), fc.nat(400), fc.nat(400), fc.uint8Array({ maxLength: 3 })),
  ];
  const spoiler = fc.oneof(...inAny, ...(operation.requestBody ? inBodies : []));
  return fc.array(spoiler, { minLength: 1, maxLength: 3 });
}

const SPOIL = {
  segment: ({ segments }, back, text) => (segments[Math.max(segments.length - 1 - back, 1)] = text),
  ending: (draft, text) => (draft.ending = text),
  start: (draft, text) => (draft.start = text),
  method: (draft, method) => (draft.method = method),
  query: (draft, name, text) => draft.query.push(`${name}=${text}`),
  header: (draft, name, text) => (draft.headers[name] = text),
  field: (draft, name, value) => (draft.data = { ...draft.data, [name]: value }),
  data: (draft, value) => (draft.data = value),
  upload: (draft, name, fileName) => draft.uploads.push([name, fileName]),
  splice: (draft, ...splice) => draft.splices.push(splice),
};

function encode(template, method, { path, query, data, type, accept, travel, changes }) {
  const draft = {
    ...{ method, data, start: '', ending: '/', uploads: [], splices: [] },
    segments: template
      .replace(/\{(\w+)\}/g, (_, name) => path[name])
      .split('/')
      .slice(0, -1),
    query: Object.entries(query).map(([name, value]) => `${name}=${encodeURIComponent(value)}`),
    headers: { Accept: accept },
  };
  for (const [kind, ...values] of changes) SPOIL[kind](draft, ...values);

  const search = draft.query.length > 0 ? `?${draft.query.join('&')}` : '';
  const target = draft.start + draft.segments.join('/') + draft.ending + search;
  const request = { method: draft.method, target, headers: draft.headers };
  if (type === undefined) return request;

  let body = ENCODERS[type](draft.data, draft.uploads);
  const compress = { gzip: gzipSync, br: brotliCompressSync }[travel];
  if (compress) body = compress(body);
  for (const [at, length, insert] of draft.splices) {
    const start = at % (body.length + 1);
    body = bytes(body.subarray(0, start), insert, body.subarray(start + length));
  }
  const headers = {
    'Content-Type': type,
    ...(compress && { 'Content-Encoding': travel }),
    ...(travel === 'chunked' && { 'Transfer-Encoding': travel }),
    ...draft.headers,
  };
  return { ...request, headers, body };
}

/** For each operation of a document, its id and an arbitrary of requests to it. */
export function requestsOf(document, { spoilt }) {
  const operations = Object.entries(document.paths).flatMap(([template, item]) =>
    Object.entries(item).map(([method, operation]) => ({ template, method, operation })),
  );
  return operations.map(({ template, method, operation }) => {
    const valuesIn = (place) =>
      Object.fromEntries(
        (operation.parameters ?? [])
          .filter((parameter) => parameter.in === place)
          .map(({ name, schema }) => [
            name,
            name === 'cursor' ? goodCursor : valueOf(schema, document),
          ]),
      );
    const schema = operation.requestBody?.content[JSON_TYPE].schema;
    const named = document.components.schemas[schema?.$ref?.split('/').at(-1)] ?? schema;

    const parts = fc.record({
      path: fc.record(valuesIn('path')),
      query: fc.record(valuesIn('query'), { requiredKeys: [] }),
      accept: oneOf(JSON_TYPE, 'text/html'),
      changes: spoilt ? spoilers(operation, Object.keys(named?.properties ?? {})) : oneOf([]),
      ...(schema && {
        data: valueOf(schema, document),
        type: oneOf(...Object.keys(ENCODERS)),
        travel: oneOf('plain', 'plain', 'chunked', 'gzip', 'br'),
      }),
    });
    const requests = parts.map((each) => encode(template, method.toUpperCase(), each));
    return { id: operation.operationId, requests };
  });
}
