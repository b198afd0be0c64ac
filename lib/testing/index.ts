export { type ContractCase, sourceContract } from './source-contract.js';
export { type ContractRow } from './source-contract/rows.js';
export { type TestAppOptions, testApp } from './test-app.js';
