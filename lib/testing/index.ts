export { type ContractCase, type ContractRow, sourceContract } from './source-contract.js';
export { type TestAppOptions, testApp } from './test-app.js';
