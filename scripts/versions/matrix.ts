// The versions that CI runs beside those of package-lock.json. docs/versions.md lists them all.

export interface VersionSet {
  /** Exact versions, which replace the installed ones. */
  readonly packages: Readonly<Record<string, string>>;
  /** The version of Node, if it is not the one that is running. */
  readonly node?: string;
  /** The specs of what uses them. */
  readonly specs: readonly string[];
}

/** A name that ends with a slash is a folder. */
const specs = (...names: string[]): string[] =>
  names.map((name) => `spec/${name}${name.endsWith('/') ? '**/*' : ''}.spec.ts`);

const KOA = specs('conformance/', 'http/*', 'http/compat/', 'http/body/read-body', 'neighbours/');
const ROUTER = specs(
  ...['browsable/page', 'generics/routers/', 'openapi/paths', 'openapi/nested', 'testing/test-app'],
  ...['policies/negotiation', 'policies/versioning/', 'serializers/*link*', 'views/mount*'],
);
const ZOD = specs('serializers/', 'openapi/schemas');
const DRIZZLE = specs(
  'data/drizzle/',
  'data/contract',
  'serializers/model/',
  'generics/relations/prefetching',
);
const REDIS = specs(
  ...['clients', 'outages', 'recovery', 'redis-store', 'topologies'].map(
    (name) => `policies/throttling/redis/${name}`,
  ),
  'policies/throttling/store-contract',
);

export const MATRIX: Readonly<Record<string, VersionSet>> = {
  oldest: {
    packages: {
      koa: '2.15.0',
      '@koa/router': '13.0.0',
      'drizzle-orm': '0.44.0',
      ioredis: '5.4.0',
      redis: '4.7.0',
      zod: '4.2.0',
    },
    specs: [...KOA, ...specs('http/body/', 'views/'), ...ROUTER, ...ZOD, ...DRIZZLE, ...REDIS],
  },
  'router-14': {
    packages: { koa: '3.0.0', '@koa/router': '14.0.0' },
    specs: [...KOA, ...ROUTER],
  },
  'drizzle-1': {
    packages: { 'drizzle-orm': '1.0.0-rc.6' },
    specs: [
      ...DRIZZLE,
      ...specs(
        'data/codec-law',
        'generics/atomic',
        'generics/relations/querying',
        'serializers/types',
      ),
    ],
  },
  'node-24': {
    node: '24.23.0',
    packages: {},
    specs: [
      ...KOA,
      ...specs('core/', 'accounts/', 'http/body/', 'policies/parsers/', 'views/', 'data/contract'),
    ],
  },
};
