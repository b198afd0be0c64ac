// This file is CommonJS because only `require()` can load a package on demand, synchronously, in a
// way that bundlers follow. In a `try`, they also let the package be missing.

export = function requireZod(): unknown {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return require('zod');
  } catch (error) {
    return error;
  }
};
