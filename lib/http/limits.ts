/** How much input one request may hold. Past a limit, the response is a 4xx that names it. */
export interface Limits {
  /** Bytes in a body once decompressed, uploaded files aside. */
  bodyBytes: number;
  /** Levels of objects and arrays in JSON. A value over 1,000 counts as 1,000. */
  jsonDepth: number;
  /** Fields in a form, urlencoded or multipart. */
  formFields: number;
  /** Files in a multipart body. */
  files: number;
  /** Bytes in each uploaded file. */
  fileBytes: number;
  /** Parameters in the query string. */
  queryParams: number;
  /** Terms in a search. */
  searchTerms: number;
  /** Entries in the Accept header. */
  acceptEntries: number;
  /** Validation errors reported for one body. The rest are counted, not listed. */
  errors: number;
}

export const DEFAULT_LIMITS: Readonly<Limits> = {
  bodyBytes: 1024 * 1024,
  jsonDepth: 64,
  formFields: 1000,
  files: 20,
  fileBytes: 25 * 1024 * 1024,
  queryParams: 256,
  searchTerms: 16,
  acceptEntries: 64,
  errors: 100,
};

/** The checks of JSON recurse, as do schemas and `JSON.stringify`. This much fits on the stack. */
const MAX_DEPTH = 1000;

/** How deep data may really be nested, however high `jsonDepth` is set. */
export function depthAllowed({ jsonDepth }: Limits): number {
  return Math.min(jsonDepth, MAX_DEPTH);
}
