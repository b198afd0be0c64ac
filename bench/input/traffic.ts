// The requests that bench/input.ts sends.

import { gzipSync } from 'node:zlib';

export interface Sent {
  path: string;
  method?: string;
  headers?: Record<string, string>;
  body?: string | Buffer;
  /** The status that it must get. With none, the client leaves halfway through the body. */
  status?: number;
}

const JSON_TYPE = 'application/json';
const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data; boundary=edge';

const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));

function post(path: string, type: string, body: Sent['body'], status?: number, more = {}): Sent {
  return { method: 'POST', path, headers: { 'Content-Type': type, ...more }, body, status };
}

const part = (disposition: string, content: string) =>
  `--edge\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`;
const upload = (size: number) => `${part('name="f"; filename="f"', 'x'.repeat(size))}--edge--\r\n`;

const TEXT = 'Les Misérables, tome I & II. '.repeat(3);
const basket = (count: number, title = TEXT) =>
  JSON.stringify({ lines: times(count, (quantity) => ({ title, quantity })) });
const form = (count: number) => times(count, (n) => `f${n}=${encodeURIComponent(TEXT)}`).join('&');
const fields = (count: number) =>
  `${times(count, (n) => part(`name="f${n}"`, TEXT)).join('')}--edge--\r\n`;

/** By kind: a request with so many items, and the counts to try, each ten times the last. */
export const SIZED: Record<string, [make: (count: number) => Sent, counts: number[]]> = {
  'JSON, validated': [(n) => post('/basket/', JSON_TYPE, basket(n), 200), [80, 800, 8000]],
  Form: [(n) => post('/form/', FORM, form(n), 200), [10, 100, 1000]],
  'Multipart fields': [(n) => post('/form/', MULTIPART, fields(n), 200), [10, 100, 1000]],
  'Multipart file': [(n) => post('/form/', MULTIPART, upload(n), 200), [2e5, 2e6, 2e7]],
};

const BOMB = gzipSync(' '.repeat(100_000));
const as = (key: string) => ({ Authorization: `Token ${key}` });

/** Each is given the number of the request, to make its text one that was never sent before. */
const MIX: ((n: number) => Sent)[] = [
  (n) => ({ path: `/books/?page=2&r${n}=1`, status: 200 }),
  (n) => ({ path: `/books/?search=${n}`, headers: as(`user-${n}`), status: 200 }),
  (n) => ({ path: '/books/1/', headers: { Accept: `text/x-${n}, ${JSON_TYPE}` }, status: 200 }),
  (n) => ({ path: '/books/2/', headers: { Host: `host-${n}.test` }, status: 200 }),
  (n) => ({ path: `/books/${n + 100}/`, headers: { Accept: 'text/html' }, status: 404 }),
  (n) => ({ path: `/nowhere/${n}`, status: 404 }),
  (n) => ({ path: '/books/', headers: { Accept: `text/x-${n}` }, status: 406 }),
  (n) => ({ path: '/books/', headers: as(`wrong-${n}`), status: 401 }),
  () => ({ path: '/books/', method: 'DELETE', status: 405 }),
  (n) => post('/private/', JSON_TYPE, '{}', 403, as(`user-${n}`)),
  () => post('/scarce/', JSON_TYPE, '{}', 429, as('user-greedy')),
  (n) => post('/basket/', `${JSON_TYPE}; n=${n}`, basket(3), 200),
  () => post('/basket/', JSON_TYPE, basket(3, ''), 400),
  (n) => post('/basket/', JSON_TYPE, `{"a${n}":`, 400),
  (n) => post('/form/', FORM, `f${n}=%C3%A9`, 200),
  (n) => post('/form/', `text/x-${n}`, 'x', 415),
  () => post('/form/', MULTIPART, upload(2000), 200),
  () => post('/small/', MULTIPART, upload(2000), 413),
  () => post('/small/', JSON_TYPE, BOMB, 413, { 'Content-Encoding': 'gzip' }),
];
const ABORTS = [post('/form/', MULTIPART, upload(4000)), post('/basket/', JSON_TYPE, basket(20))];

/** Uses up the allowance that the mix is then refused by. */
export const FIRST = post('/scarce/', JSON_TYPE, '{}', 200, as('user-greedy'));

/** The nth request of the mix, from an address of its own. One in fifty is abandoned. */
export function mixed(n: number): Sent {
  const sent = n % 50 === 0 ? ABORTS[(n / 50) % 2]! : MIX[n % MIX.length]!(n);
  const address = `10.${(n >> 16) & 255}.${(n >> 8) & 255}.${n & 255}`;
  return { ...sent, headers: { ...sent.headers, 'X-Forwarded-For': address } };
}
