import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createClient } from '@libsql/client';
import { expect } from 'chai';
import { createApp } from '../../example-app/app.js';
import { openDatabase } from '../../example-app/database/open.js';
import { clientOf } from '../support/app.js';
import { CSRF_TOKEN } from './samples.js';

const TABLES = ['users', 'tokens', 'sessions', 'books', 'reviews', 'orders'];
const BOBS_TOKEN = 'XKbecJeoqMK7NzGtJvpzAApNiKhYCoWkINmaq__DHx0';
const ALICES_COOKIE = 'koa.sess=80456054-8fe9-4857-89ed-2c08092fc612';

const rowsOf = async (sqlite, table) => (await sqlite.execute(`select * from ${table}`)).rows;

describe("the example's database, as release 0.1 left it", () => {
  let folder, dumped, db, client;
  beforeEach(async () => {
    folder = mkdtempSync(join(tmpdir(), 'koa-rest-framework-dump-'));
    const url = pathToFileURL(join(folder, 'bookshop.db')).href;
    const old = createClient({ url });
    await old.executeMultiple(readFileSync(new URL('bookshop-0.1.sql', import.meta.url), 'utf8'));
    dumped = await Promise.all(TABLES.map((table) => rowsOf(old, table)));
    old.close();
    db = await openDatabase(url);
    client = clientOf(createApp(db));
  });
  afterEach(() => {
    db?.$client.close();
    rmSync(folder, { recursive: true, force: true });
  });

  it('opens with every row as it was, and none added', async () => {
    for (const [index, table] of TABLES.entries()) {
      const rows = await rowsOf(db.$client, table);
      expect(rows, table).to.have.lengthOf(dumped[index].length).and.not.to.have.lengthOf(0);
      rows.forEach((row, at) => expect(row, table).to.include({ ...dumped[index][at] }));
    }
  });

  it('serves its books', async () => {
    const { body } = await client.get('/api/v1/books/3/').expect(200);

    expect(body).to.include({ title: 'Leaves of Grass', author: 'Walt Whitman', inStock: true });
  });

  it('checks passwords against its hashes', async () => {
    await client
      .get('/api/v1/me')
      .auth('carol', 'carol-pw')
      .expect(200, /"carol"/);
    await client.get('/api/v1/me').auth('carol', 'alice-pw').expect(401);
  });

  it('accepts its token', async () => {
    await client.get('/api/v1/me').set('Authorization', `Token ${BOBS_TOKEN}`).expect(200, /"bob"/);
  });

  it('accepts its session, with the CSRF token', async () => {
    await client
      .patch('/api/v1/books/1/')
      .set({ Cookie: ALICES_COOKIE, 'X-CSRFToken': CSRF_TOKEN })
      .send({ priceCents: 950 })
      .expect(200);
  });
});
