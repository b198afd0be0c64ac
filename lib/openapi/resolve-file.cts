// CommonJS, because `import.meta` is empty in a CommonJS bundle and a syntax error under Jest.

/** The path of a file in an installed package. */
export = function resolveFile(specifier: string): string {
  return require.resolve(specifier);
};
