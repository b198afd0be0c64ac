import { expect } from 'chai';
import { integer, sqliteTable } from 'drizzle-orm/sqlite-core';
import { drizzle } from 'drizzle-orm/libsql';
import { ImproperlyConfigured, belongsTo, hasMany, serializer } from 'koa-rest-framework';
import { DrizzleSource } from 'koa-rest-framework/drizzle';
import { z } from 'zod';

describe('a mistake in a serializer is refused when it is made', () => {
  const schema = z.object({ id: z.int(), password: z.string() });
  const source = new DrizzleSource(
    drizzle.mock(),
    sqliteTable('users', { id: integer().primaryKey() }),
  );
  const refuses = (title, make, advice) =>
    it(title, () => expect(make).to.throw(ImproperlyConfigured, advice));

  const OPTIONS = [
    ['a misspelt option', { write_only: [] }, 'Write "writeOnly"'],
    ['a misspelt read-only field', { readOnly: ['ID'] }, 'Write "id"'],
    ['a misspelt write-only field', { writeOnly: ['pasword'] }, 'Write "password"'],
    ['a rule for no field', { rules: { pasword() {} } }, 'in "rules"'],
    [
      'a unique group with no such field',
      { unique: [['id', 'tenant']] },
      'The fields are id, password',
    ],
    ['a relation of no field', { related: { tenant: source } }, 'in "related"'],
    ['a name for a list of fields', { writeOnly: 'password' }, 'a list as "writeOnly"'],
    ['a name for a list of unique fields', { unique: 'id' }, 'a list as "unique"'],
    [
      'a field that is neither read nor written',
      { readOnly: ['id'], writeOnly: ['id'] },
      'Leave the field out',
    ],
    ['a rule that is no function', { rules: { id: true } }, '"rules.id"'],
    ['a "validate" that is no function', { validate: schema }, '"validate"'],
    ['a computed field that is no function', { computed: { a: 'id' } }, '"computed.a"'],
    ['a schema for a nested serializer', { nested: { a: schema } }, 'Wrap the schema'],
    ['a source that is none', { source: [] }, 'a data source as "source"'],
    ['a relation with no source', { related: { id: {} } }, 'needs a data source'],
    ['a relation to no field', { related: { id: { source, references: 'slug' } } }, '"slug"'],
    ['a scope that is no function', { related: { id: { source, scope: {} } } }, '"scope"'],
    ['an unknown way with unknown fields', { unknownFields: 'strict' }, '"ignore" or "refuse"'],
  ];
  for (const [title, options, advice] of OPTIONS) {
    refuses(title, () => serializer(schema, options), advice);
  }

  const SCHEMAS = [
    ['bare fields for a schema', schema.shape, 'needs a Standard Schema'],
    ['the schema of a list', z.array(schema), 'use validateMany'],
    ['a union', z.union([schema, z.object({})]), 'nest it in a field'],
    ['a transform of the whole', schema.transform(({ id }) => id), 'no transform of the whole'],
    [
      'a schema that cannot describe itself',
      { '~standard': { vendor: 'own', validate() {} } },
      '"jsonSchema"',
    ],
  ];
  for (const [title, given, advice] of SCHEMAS) refuses(title, () => serializer(given), advice);

  refuses(
    'a required read-only field in a schema that cannot be taken apart',
    () => serializer(schema.readonly(), { name: 'User', readOnly: ['id'] }),
    /"User".*Make that field optional/,
  );

  const related = { source, serializer: serializer(schema), foreignKey: 'id' };
  refuses(
    'belongsTo() with no source',
    () => belongsTo({ ...related, source: undefined }),
    'a data source',
  );
  refuses(
    'belongsTo() with no foreign key',
    () => belongsTo({ ...related, foreignKey: undefined }),
    '"foreignKey"',
  );
  refuses(
    'hasMany() by a field that its source lacks',
    () => hasMany({ ...related, foreignKey: 'userId' }),
    '"userId"',
  );
  refuses(
    'hasMany() with a schema for a serializer',
    () => hasMany({ ...related, serializer: schema }),
    'Wrap the schema',
  );

  it('says to wrap a table that is given as a source', () => {
    const table = sqliteTable('notes', { id: integer().primaryKey() });
    const declare = () => serializer(z.object({ noteId: z.int() }), { related: { noteId: table } });

    expect(declare).to.throw(ImproperlyConfigured, 'new DrizzleSource(db, table)');
  });
});
