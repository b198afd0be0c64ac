// What all contenders share, so that they do the same work.

export const VERSIONS = ['v1', 'v2'];
export const GREETING = { hello: 'world', answer: 42 };

export const USERS = new Map(
  Array.from({ length: 1000 }, (_, id) => [`token-${id}`, { id: id + 1, isActive: true }]),
);

export const findUser = async (key) => USERS.get(key) ?? null;

export const order = (id, version, user) => ({ id, version, owner: user.id });

/** Two limits for each user. Nobody reaches the first pair, and everybody is over the second. */
export const LIMITS = {
  guarded: [
    { name: 'burst', most: 100_000, seconds: 60 },
    { name: 'daily', most: 1_000_000, seconds: 86_400 },
  ],
  flood: [
    { name: 'burst', most: 2, seconds: 3600 },
    { name: 'daily', most: 1000, seconds: 86_400 },
  ],
};

/** The key in `Authorization: Token <key>`, for the contenders that must read it themselves. */
export function tokenIn(header = '') {
  return header.startsWith('Token ') ? header.slice('Token '.length) : undefined;
}
