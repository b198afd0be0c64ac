// What release 0.1 stores. Such data outlives the release, so never edit a sample: add one beside it.

/** A row of a token table, and the key that its owner holds. */
export const TOKEN_KEY = 'q3Jx0v8mZ1c5T7yHn2LwKd9aB4sE6uRfGp-iO_tVXYM';
export const TOKEN_RECORD = {
  digest: 'sha256:acf43e8f76aff37860191daf05b24a24641a4771d165c635cad09b3ae1a96e5c',
  userId: 1,
  name: 'laptop',
  createdAt: new Date('2026-01-01T00:00:00Z'),
  expiresAt: null,
};

/** A session, the user whose it is, and a CSRF token that their browser holds. */
export const SESSION = {
  restFramework: {
    userId: 1,
    stamp: 'L_bumUkae3d1I3S8Q-NxIF0lcAf1g53HmVrjjxioV1I',
    csrfSecret: 'i79kxkoGy03XDXvHaunODKAsGZJWQY18sjExFmye8_I',
  },
};
export const SESSION_USER = {
  id: 1,
  sessionStamp:
    'scrypt:d885f9c7c3e53024e112040716587892:51a8cc44ce676cac318b12b0d62cd95ada6eab8f368af49657cddffbca81e850',
};
export const CSRF_TOKEN =
  'yWEtrRMDpmwCzZzDqTDIEjYh1A0nCMruSFfFC4gEZnpC3klrWQVtIdXA5wTD2QYelg3Nn3FJR5L6ZvQd5JqViA';

/** The Redis keys of the prefix `shop`, the scope `api` and a window of a minute. */
export const THROTTLE_KEYS = [
  { kind: 'a user', client: { user: 42 }, key: 'shop:v1:{u:42}:api:60000' },
  {
    kind: 'an IPv4 address',
    client: { address: '203.0.113.5' },
    key: 'shop:v1:{a:203.0.113.5}:api:60000',
  },
  { kind: 'plain text', client: 'partner-7', key: 'shop:v1:{k:partner-7}:api:60000' },
  {
    kind: 'text that is hashed',
    client: 'Zoë {partner}',
    key: 'shop:v1:{#uzfrW-DApRDftEhWwX0ouCawL8Y}:api:60000',
  },
];

/**
 * The list under such a key, in hex: two hits that cost 1 and 200. Each is a stamp, the cost before
 * it and its cost. They are stamped in 2100, so that they stay in their window.
 */
export const THROTTLE_LOG = ['cf000e9326dd03c0000001', 'cf000e9326dd03c00101ccc8'];
export const THROTTLE_LOG_TIME = Date.parse('2100-01-01T00:00:00Z');
