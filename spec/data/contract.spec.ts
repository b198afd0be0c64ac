import { expect } from 'chai';
import { sourceContract } from 'koa-rest-framework/testing';
import { libraryIn, libraryInMemory } from '../support/library.js';
import { onEachDatabase, onEachSource } from '../support/sources.js';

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
