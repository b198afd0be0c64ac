export { type TestAppOptions, testApp } from './test-app.js';
