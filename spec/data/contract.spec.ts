import { sourceContract } from 'koa-rest-framework/testing';
import { onEachSource } from '../support/sources.js';

onEachSource('the contract of a data source', (open) => {
  for (const { title, run } of sourceContract(() => open('people'))) it(title, run);
});
