import { expect } from 'chai';
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { belongsTo, hasMany, serializer } from 'koa-rest-framework';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { serving, useSQLite } from './support.js';

describe('related rows on SQLite', () => {
  const open = useSQLite();
  const withFields = (computed) => serializer(z.object({ id: z.int() }), { computed });
  const [Id, Author] = [withFields({}), serializer(z.object({ name: z.string() }))];
  let authors, books, queries;
  beforeEach(async () => {
    const database = await open(`
      create table authors (id integer primary key, name text, hash text);
      create table books (id integer primary key, authorId integer, editor text, status text);
      insert into authors values (1, 'Ann', 'secret'), (2, 'Bo', 'secret'), (3, 'Cy', 'secret');
      insert into books values
        (1, 2, 'Ann', 'live'), (2, 1, null, 'live'), (3, 2, 'Cy', 'draft'), (4, null, null, 'live'), (5, 99, null, 'live');
    `);
    const sourceOf = (name, columns) =>
      new DrizzleSource(database.db, sqliteTable(name, { id: integer().primaryKey(), ...columns }));
    authors = sourceOf('authors', { name: text(), hash: text() });
    books = sourceOf('books', { authorId: integer(), editor: text(), status: text() });
    ({ queries } = database);
  });
  const listed = async (source, field, query = '') => {
    const { body } = await serving(source, withFields({ field }))
      .get(`/items/${query}`)
      .expect(200);
    return body.map((row) => row.field);
  };

  it('are shown by belongsTo through their serializer, or as null, in one more query', async () => {
    const shown = await listed(
      books,
      belongsTo({ source: authors, serializer: Author, foreignKey: 'authorId' }),
    );
    expect(shown).to.deep.equal([{ name: 'Bo' }, { name: 'Ann' }, { name: 'Bo' }, null, null]);
    expect(queries).to.have.length(2);
  });

  it('are shown by hasMany in the order of their key, in one more query', async () => {
    const shown = await listed(
      authors,
      hasMany({ source: books, serializer: Id, foreignKey: 'authorId' }),
    );
    expect(shown).to.deep.equal([[{ id: 2 }], [{ id: 1 }, { id: 3 }], []]);
    expect(queries).to.have.length(2);
  });

  it('take one query for each level of nesting', async () => {
    const editor = belongsTo({
      source: authors,
      serializer: Id,
      foreignKey: 'editor',
      references: 'name',
    });
    const field = hasMany({
      source: books,
      serializer: withFields({ editor }),
      foreignKey: 'authorId',
    });

    const [, ofBo] = await listed(authors, field);

    expect(ofBo).to.deep.equal([
      { id: 1, editor: { id: 1 } },
      { id: 3, editor: { id: 3 } },
    ]);
    expect(queries).to.have.length(3);
  });

  it("are limited to the request's scope", async () => {
    const scope = (request) => ({ status: request.queryParams.show });
    const field = hasMany({ source: books, serializer: Id, foreignKey: 'authorId', scope });
    expect(await listed(authors, field, '?show=draft')).to.deep.equal([[], [{ id: 3 }], []]);
  });

  it('are not paired by null, and take no query for it', async () => {
    const edited = hasMany({
      source: books,
      serializer: Id,
      foreignKey: 'editor',
      references: 'name',
    });
    expect(await withFields({ edited }).represent({ id: 9, name: null })).to.deep.equal({
      id: 9,
      edited: [],
    });
    expect(queries).to.deep.equal([]);
  });
});
