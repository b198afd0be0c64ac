import { expect } from 'chai';
import { sourceContract } from 'koa-rest-framework/testing';
import { SequelizeSource } from 'koa-rest-framework/sequelize';
import { DataTypes } from 'sequelize';
import { libraryIn, libraryInMemory } from '../support/library.js';
import { defineModels, onEachServer, required, serial } from '../support/sequelize.js';
import { onEachDatabase, onEachSource, sourcesIn } from '../support/sources.js';

onEachSource('the contract of a data source', (open) => {
  for (const { title, run } of sourceContract(() => open('people'))) it(title, run);
});

/** Only the optional cases: these databases are transactional, and those above are not. */
function meetsRelatedCases(relatedSources) {
  const unused = () => expect.fail('A case for relations asked for the plain source.');
  const cases = sourceContract(unused, { relatedSources }).slice(sourceContract(unused).length);
  for (const { title, run } of cases) it(title, run);
}

describe('the contract of related sources, in memory', () => meetsRelatedCases(libraryInMemory));

onEachDatabase('the contract of related sources', (database) => {
  meetsRelatedCases((relations) => libraryIn(database, relations));
});

onEachServer('the contract of a data source', (database) => {
  async function emptySource() {
    await sourcesIn(database)('people');
    const { people } = defineModels(database.sequelize, {
      people: {
        id: serial(),
        email: required(DataTypes.STRING, { unique: true }),
        name: required(DataTypes.TEXT),
        score: DataTypes.INTEGER,
        active: required(DataTypes.BOOLEAN),
        seenAt: { type: DataTypes.DATE(6), field: 'seen_at' },
      },
    });
    return new SequelizeSource(people);
  }
  for (const { title, run } of sourceContract(emptySource)) it(title, run);
  meetsRelatedCases((relations) => libraryIn(database, relations));
});
