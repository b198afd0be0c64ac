import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { brotliCompressSync, constants, deflateSync, gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { DEFAULT_LIMITS as LIMITS } from '../../lib/http/limits.js';
import {
  FORM,
  JSON_TYPE,
  MULTIPART,
  bytes,
  field,
  file,
  multipart,
  until,
} from '../support/bodies.js';
import { send } from '../support/raw-request.js';

const MIB = 1024 * 1024;
const BOOKS = '/api/v1/books/';
const EMMA = JSON.stringify({ title: 'Emma', author: 'Jane Austen' });

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const get = (query, headers = {}) => ({ target: `${BOOKS}?${query}`, headers });
const post = (type, body, headers = {}) => ({
  ...{ method: 'POST', target: BOOKS, body },
  headers: { 'Content-Type': type, ...headers },
});
const chunked = { 'Transfer-Encoding': 'chunked' };
const gzip = { 'Content-Encoding': 'gzip' };

const OPEN_FILE = file('cover', 'cover.png', '').subarray(0, -2);
/** A gigabyte of spaces after `start`, in about a megabyte. */
const gzipBomb = (start) =>
  Buffer.concat([gzipSync(start), ...Array(1024).fill(gzipSync(Buffer.alloc(MIB, ' ')))]);
const spaces = () => Buffer.alloc(64 * MIB, ' ');
/** Incompressible, so that what follows it is within the inflation ratio. */
const noisy = (start) => bytes(start, randomBytes(MIB / 8).toString('hex'));
const quickly = { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } };

/** By limit: the status past it, and requests that go past it. */
const PAST = {
  bodyBytes: [
    413,
    {
      'JSON one byte too long': () => post(JSON_TYPE, EMMA.padEnd(LIMITS.bodyBytes + 1)),
      'a chunked form of 64 MiB': () => post(FORM, spaces(), chunked),
      'a multipart field of 64 MiB': () => post(MULTIPART, multipart(field('title', spaces()))),
      'a gzip bomb': () => post(JSON_TYPE, gzipBomb('['), gzip),
      'a brotli bomb after some noise': () =>
        post(JSON_TYPE, brotliCompressSync(bytes(noisy('"'), spaces()), quickly), {
          'Content-Encoding': 'br',
        }),
      'a deflate bomb': () => post(FORM, deflateSync(spaces()), { 'Content-Encoding': 'deflate' }),
    },
  ],
  inflationRatio: [
    413,
    {
      'a brotli bomb': () =>
        post(JSON_TYPE, brotliCompressSync(Buffer.alloc(MIB, ' ')), { 'Content-Encoding': 'br' }),
      'a kilobyte of gzip that holds 349,000 objects': () =>
        post(JSON_TYPE, gzipSync(JSON.stringify(Array(349_000).fill({}))), gzip),
      'a gzip bomb in a file': () =>
        post(MULTIPART, gzipSync(Buffer.concat([OPEN_FILE], 20 * MIB)), gzip),
    },
  ],
  jsonDepth: [
    400,
    {
      'half a million nested lists': () => post(JSON_TYPE, '['.repeat(MIB / 2).padEnd(MIB, ']')),
      'a million lists left open': () => post(JSON_TYPE, '['.repeat(MIB)),
    },
  ],
  formFields: [
    413,
    {
      'half a million form fields': () => post(FORM, 'a&'.repeat(MIB / 2)),
      '5,000 multipart fields': () =>
        post(MULTIPART, multipart(...times(5000, (n) => field(n, '')))),
    },
  ],
  files: [
    413,
    { '1,000 files': () => post(MULTIPART, multipart(...times(1000, (n) => file('f', n, 'x')))) },
  ],
  fileBytes: [
    413,
    {
      'an upload larger than the heap': () =>
        post(MULTIPART, Buffer.concat([OPEN_FILE], 300 * MIB)),
      'a gzip bomb in a file, after some noise': () =>
        post(MULTIPART, gzipBomb(noisy(OPEN_FILE)), gzip),
    },
  ],
  queryParams: [400, { '7,500 query parameters': () => get('a&'.repeat(7500)) }],
  searchTerms: [
    400,
    { '1,000 search terms': () => get(`search=${times(1000, String).join('+')}`) },
  ],
  acceptEntries: [400, { '3,000 Accept entries': () => get('', { Accept: 'a/b,'.repeat(3000) }) }],
};

describe('the bookshop, in a process with a heap of 256 MB', function () {
  this.timeout(60_000);
  let folder, shop, port, Authorization;
  let complaints = '';
  beforeEach(() => (complaints = ''));

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), 'bookshop-'));
    const temporary = { TMPDIR: folder, TEMP: folder, TSX_DISABLE_CACHE: '1' };
    const env = {
      ...process.env,
      ...temporary,
      PORT: '0',
      REDIS_URL: '',
      DATABASE_URL: ':memory:',
    };
    const args = ['--max-old-space-size=256', '--import', 'tsx', 'example-app/server.ts'];
    shop = spawn(process.execPath, args, { env });
    shop.stderr.on('data', (text) => (complaints += text));
    let output = '';
    for await (const text of shop.stdout.iterator({ destroyOnReturn: false })) {
      port = /127\.0\.0\.1:(\d+),/.exec((output += text))?.[1];
      if (port) break;
    }
    expect(port, complaints).to.be.a('string');

    const login = post(FORM, 'username=alice&password=alice-pw');
    const { body } = await send(port, { ...login, target: '/api/v1/auth/token/' });
    Authorization = `Token ${body.token}`;
  });

  after(async () => {
    if (shop.kill('SIGKILL')) await once(shop, 'exit');
    rmSync(folder, { recursive: true });
  });

  const asAlice = (sent) => send(port, { ...sent, headers: { Authorization, ...sent.headers } });
  const leftovers = () => readdirSync(folder).filter((name) => !name.startsWith('tsx-'));

  async function expectUnharmed() {
    expect((await asAlice(post(JSON_TYPE, EMMA))).status).to.equal(201);
    await until(() => leftovers().length === 0);
  }

  for (const [limit, [status, requests]] of Object.entries(PAST)) {
    for (const [what, make] of Object.entries(requests)) {
      it(`refuses ${what} by the limit ${limit}, and serves on`, async () => {
        const answer = await asAlice(make());

        expect(answer.status, answer.text).to.equal(status);
        expect(answer.text).to.match(new RegExp(`\\b${LIMITS[limit]}\\b`));
        await expectUnharmed();
        expect(complaints).to.equal('');
      });
    }
  }

  // A book has too few fields to reach the limit on errors, so a flood gets one for each.
  for (const [what, data, name] of [
    ['invalid books', times(MIB / 4, () => ({})), 'non_field_errors'],
    ['invalid values in one field', { title: times(MIB / 4, () => 99) }, 'title'],
    ['unknown fields', Object.fromEntries(times(90_000, (n) => [`f${n}`, 0])), 'title'],
    ['text with a NUL', { title: times(110_000, () => '\0') }, 'title'],
  ]) {
    it(`gives a short answer to a megabyte of ${what}, and serves on`, async () => {
      const answer = await asAlice(post(JSON_TYPE, JSON.stringify(data)));

      expect(answer.status).to.equal(400);
      expect(answer.body).to.have.property(name);
      expect(answer.text).to.have.length.below(LIMITS.errors * 100);
      await expectUnharmed();
      expect(complaints).to.equal('');
    });
  }

  // Koa itself logs a connection that is broken off.
  it('deletes an upload whose client leaves, and serves on', async () => {
    const headers = { Authorization, 'Content-Type': MULTIPART };
    const upload = request({ host: '127.0.0.1', port, method: 'POST', path: BOOKS, headers });
    upload.on('error', () => {}).write(bytes(OPEN_FILE, Buffer.alloc(MIB)));
    await until(() => leftovers().length === 1);

    upload.destroy();

    await expectUnharmed();
  });
});
