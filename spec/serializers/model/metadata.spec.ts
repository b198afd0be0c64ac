import { expect } from 'chai';
import * as pg from 'drizzle-orm/pg-core';
import { readTable } from '../../../lib/data/drizzle/table.js';
import { deriveSerializer } from '../../../lib/serializers/model/model-serializer.js';
import { failingPaths } from '../support.js';

describe('table metadata', () => {
  it('holds no Drizzle object, and names a foreign key by its fields', () => {
    const shelves = pg.pgTable('shelves', { code: pg.text('shelf_code').primaryKey() });
    const books = pg.pgTable('books', {
      id: pg.serial().primaryKey(),
      tags: pg.varchar({ length: 3 }).array().unique(),
      shelf: pg.text('shelf_code').references(() => shelves.code),
    });

    const { info } = readTable(books, 'A spec');

    // Cloning throws on a function, and Drizzle's tables and columns all hold some.
    expect(structuredClone(info)).to.eql(info);
    expect(() => structuredClone(books.shelf)).to.throw('could not be cloned');
    expect(info).to.deep.include({
      name: 'books',
      dialect: 'postgresql',
      primaryKey: ['id'],
      unique: [['id'], ['tags']],
      foreignKeys: [{ fields: ['shelf'], references: { table: 'shelves', fields: ['code'] } }],
    });
  });

  it('is enough to derive a serializer, with no ORM', async () => {
    const columns = new Map([
      ['id', { field: { type: 'integer' }, hasDefault: true, isGenerated: true }],
      ['title', { field: { type: 'string', $length: 3 } }],
      ['soldAt', { field: { type: 'datetime', nullable: true, $codec: 'datetimeObject' } }],
    ]);
    const table = { name: 'books', columns, unique: [] };

    const Book = deriveSerializer(table, { fields: [...columns.keys()] });

    const values = await Book.validate({ id: 1, title: 'abc', soldAt: '1970-01-01T00:00:00Z' });
    expect(values).to.eql({ title: 'abc', soldAt: new Date(0) });
    expect(await failingPaths(Book.validate({ title: 'abcd' }))).to.eql(['title']);
    expect(await failingPaths(Book.validate({}))).to.eql(['title']);
  });
});
