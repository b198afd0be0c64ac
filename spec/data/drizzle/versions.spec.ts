// Which versions of Drizzle are taken, and the column types that only 1.0 has.

import { expect } from 'chai';
import * as my from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import { DefaultRouter, ModelViewSet } from 'koa-rest-framework';
import { DrizzleSource, modelSerializer } from 'koa-rest-framework/drizzle';
import { checkVersion } from '../../../lib/data/drizzle/sessions.js';
import { apiClient } from '../../support/app.js';
import { useMariaDb, usePostgres } from '../../support/databases.js';
import { isDrizzle1 } from '../../support/installed.js';

describe('the version of Drizzle', () => {
  for (const version of ['0.44.0', '0.45.4', '1.0.0-rc.6', '1.0.0-rc.10', '1.0.0']) {
    it(`may be ${version}`, () => {
      expect(() => checkVersion('DrizzleSource', version)).not.to.throw();
    });
  }

  for (const version of ['0.9.0', '0.43.1', '1.0.0-beta.22', '1.0.0-rc.5']) {
    it(`may not be ${version}`, () => {
      expect(() => checkVersion('DrizzleSource', version)).to.throw(
        `needs drizzle-orm 0.44, 0.45, or 1.0.0-rc.6 or later, and found ${version}`,
      );
    });
  }
});

const TABLES = [
  [
    'PostgreSQL',
    usePostgres,
    'bytes bytea, text text',
    () =>
      pg.pgTable('things', {
        id: pg.bigint({ mode: 'string' }).primaryKey(),
        bytes: pg.bytea(),
        text: pg.text(),
      }),
  ],
  [
    'MariaDB',
    useMariaDb,
    'bytes blob, text blob',
    () =>
      my.mysqlTable('things', {
        id: my.bigint({ mode: 'string' }).primaryKey(),
        bytes: my.blob({ mode: 'buffer' }),
        text: my.blob({ mode: 'string' }),
      }),
  ],
];

for (const [name, use, columns, declare] of isDrizzle1 ? TABLES : []) {
  describe(`the column types of Drizzle 1.0, on ${name}`, () => {
    const database = use();

    it('read back equal, find their row, and can be sent back', async () => {
      await database.run(`create table things (id bigint primary key, ${columns})`);
      const table = declare();
      const router = new DefaultRouter();
      router.register(
        'things',
        class Things extends ModelViewSet {
          static source = new DrizzleSource(database.db, table);
          static serializer = modelSerializer(table, { fields: ['id', 'bytes', 'text'] });
        },
      );
      const client = apiClient({}, router.routes());
      const thing = { id: '9007199254740993', bytes: '/wA=', text: 'é' };

      await client.post('/things/').send(thing).expect(201, thing);
      await client.get(`/things/${thing.id}/`).expect(200, thing);
      await client.put(`/things/${thing.id}/`).send(thing).expect(200, thing);
      await client.post('/things/').send(thing).expect(400);
      await client
        .post('/things/')
        .send({ id: String(2n ** 63n) })
        .expect(400);
    });
  });
}
