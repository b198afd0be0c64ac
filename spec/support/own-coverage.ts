// Keeps the processes that specs start out of the coverage. Mocha loads `lib/` as CommonJS and they
// load it as ES modules, and c8 would merge the offsets of the two into nonsense. A root hook runs
// where the specs do, so Mocha's own workers are still covered.
export const mochaHooks = {
  beforeAll() {
    delete process.env.NODE_V8_COVERAGE;
  },
};

// Mocha gives a worker one second to exit, which is too little to write its coverage.
if (process.env.MOCHA_WORKER_ID) process.once('exit', () => process.on('SIGTERM', () => {}));
