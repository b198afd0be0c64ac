/** How much input one request may hold. Past a limit, the response is a 4xx that names it. */
export interface Limits {
  /** Bytes in a body once decompressed, uploaded files aside. */
  bodyBytes: number;
  /** Values in a body's JSON or form. By default 600,000, or `bodyBytes` / 4 if that is more. */
  bodyValues?: number;
  /** How many times its compressed size a body may take up, once decompressed and parsed. */
  inflationRatio?: number;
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
  /** Steps in one path of `?expand=`. */
  expandDepth?: number;
  /** Keys and children in all of a body's lists of related rows. */
  relatedItems?: number;
  /** Entries in the Accept header. */
  acceptEntries: number;
  /** Validation errors reported for one body. The rest are counted, not listed. */
  errors: number;
}

const INFLATION_RATIO = 500;
/** A compressed body may take up this much whatever its ratio. */
const INFLATION_FLOOR = 320 * 1024;
/** Above a mebibyte of one-digit numbers. */
const MIN_BODY_VALUES = 600_000;

export const DEFAULT_LIMITS: Readonly<Limits> = {
  bodyBytes: 1024 * 1024,
  bodyValues: undefined,
  inflationRatio: INFLATION_RATIO,
  jsonDepth: 64,
  formFields: 1000,
  files: 20,
  fileBytes: 25 * 1024 * 1024,
  queryParams: 256,
  searchTerms: 16,
  expandDepth: 3,
  relatedItems: 5000,
  acceptEntries: 64,
  errors: 100,
};

/** The checks of JSON recurse, as do schemas and `JSON.stringify`. This much fits on the stack. */
const MAX_DEPTH = 1000;

/** How deep data may really be nested, however high `jsonDepth` is set. */
export function depthAllowed({ jsonDepth }: Limits): number {
  return Math.min(jsonDepth, MAX_DEPTH);
}

/** The default follows `bodyBytes`, so that an app that takes large bodies need not name both. */
export function valuesAllowed({ bodyValues, bodyBytes }: Limits): number {
  return bodyValues ?? Math.max(MIN_BODY_VALUES, Math.floor(bodyBytes / 4));
}

export function ratioAllowed({ inflationRatio }: Limits): number {
  return inflationRatio ?? INFLATION_RATIO;
}

/** How many bytes may come of this many compressed ones. */
export function inflationAllowed(limits: Limits, compressedBytes: number): number {
  return Math.max(INFLATION_FLOOR, compressedBytes * ratioAllowed(limits));
}

/** Room for a login form with CSRF and captcha tokens, and for a subclass's own fields. */
const CREDENTIAL_LIMITS = { bodyBytes: 64 * 1024, bodyValues: 2000, files: 0 };

/** Lowers the limits of a view that takes credentials, except those that its class has chosen. */
export function credentialLimits(limits: Limits, View: object): Limits {
  const { bodyBytes, bodyValues, files } = CREDENTIAL_LIMITS;
  const lowered = { ...limits };
  if (!namesLimit(View, 'bodyBytes')) lowered.bodyBytes = Math.min(limits.bodyBytes, bodyBytes);
  // A view that states the size of its files, its body or its form expects to receive as much.
  if (!namesLimit(View, 'files', 'fileBytes')) lowered.files = files;
  if (!namesLimit(View, 'bodyValues', 'bodyBytes', 'formFields')) {
    lowered.bodyValues = Math.min(valuesAllowed(limits), bodyValues);
  }
  return lowered;
}

function namesLimit(View: { limits?: Partial<Limits> }, ...names: (keyof Limits)[]): boolean {
  const { limits } = View;
  if (!limits) return false;
  const isNamed = names.some((name) => limits[name] !== undefined);
  return isNamed || namesLimit(Object.getPrototypeOf(View) as object, ...names);
}
