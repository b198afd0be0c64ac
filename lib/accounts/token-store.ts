import { createHash, randomBytes } from 'node:crypto';
import {
  ImproperlyConfigured,
  checkFunction,
  checkInteger,
  checkOptions,
} from '../core/option-validators.js';
import { toScalar } from '../data/fields.js';
import { fieldOf } from '../data/query.js';
import { type AnySource, type DataSource, isSource } from '../data/source.js';
import type { User, UserId } from '../http/user.js';
import { type FoundUser, checkUser } from '../policies/authentication/base.js';

/** What is stored of a token. The key itself is not, so a copy of the table lets nobody in. */
export interface TokenRecord {
  /** `sha256:` and the hash of the key in hex. It should be the primary key, or have an index. */
  digest: string;
  userId: UserId;
  /** Tells a user's tokens apart, by device for instance. */
  name: string;
  createdAt: Date;
  /** Null if it never expires. */
  expiresAt: Date | null;
}

/** What `new TokenStore()` takes. */
export interface TokenStoreOptions {
  /** Returns the user with this id, or null. */
  getUser(this: void, id: UserId): FoundUser;
  /** How many seconds a token lasts: 30 days by default, and for ever if null. */
  lifetime?: number | null;
}

/** What a TokenStore's `create` takes. */
export interface TokenOptions {
  /** Tells a user's tokens apart. Empty by default. */
  name?: string;
  /** How many seconds this token lasts, in place of the store's `lifetime`; for ever if null. */
  lifetime?: number | null;
}

const DAY = 24 * 60 * 60;
const DEFAULT_LIFETIME = 30 * DAY;
const LONGEST_LIFETIME = 36_525 * DAY;
const KEY_BYTES = 32;

/**
 * Issues random tokens and keeps their hashes in a data source whose rows are `TokenRecord`s.
 *
 * @example
 * const tokens = new TokenStore(new DrizzleSource(db, tokenTable), { getUser });
 * new TokenAuthentication({ verify: tokens.verify });
 * ObtainTokenView.asView({ verify: checkPassword, issueToken: tokens.issue });
 */
export class TokenStore {
  readonly #source: DataSource<TokenRecord>;
  readonly #getUser: TokenStoreOptions['getUser'];
  readonly #lifetime: number | null;

  constructor(source: AnySource, options: TokenStoreOptions) {
    if (!isSource(source)) throw new ImproperlyConfigured('TokenStore needs a data source.');
    checkFields(source);
    checkOptions('TokenStore', options, ['getUser', 'lifetime']);
    checkFunction('TokenStore', 'getUser', options.getUser);
    this.#source = source as unknown as DataSource<TokenRecord>;
    this.#getUser = options.getUser;
    this.#lifetime = checkedLifetime(
      options.lifetime === undefined ? DEFAULT_LIFETIME : options.lifetime,
    );
  }

  /** Returns the key's user, or null if it is unknown, expired or revoked. It needs no `this`. */
  readonly verify = async (key: string): Promise<User | null> => {
    const [record] = await this.#source.find({ where: { digest: digestOf(key) }, limit: 1 });
    return (record && isLive(withDates(record)) && (await this.#getUser(record.userId))) || null;
  };

  /** Returns the key of a new token. It needs no `this`. */
  readonly issue = async (user: User): Promise<string> => (await this.create(user)).key;

  /** Makes a token with a name or a lifetime of its own. This is the only time that its key is known. */
  async create(user: User, options: TokenOptions = {}): Promise<TokenRecord & { key: string }> {
    checkOptions('TokenStore.create()', options, ['name', 'lifetime']);
    checkUser(user, 'The caller of TokenStore.create()');
    const { name = '', lifetime = this.#lifetime } = options;
    const key = randomBytes(KEY_BYTES).toString('base64url');
    const createdAt = new Date();
    const seconds = checkedLifetime(lifetime);
    const expiresAt = seconds === null ? null : new Date(createdAt.getTime() + seconds * 1000);
    const values = { digest: digestOf(key), userId: user.id, name, createdAt, expiresAt };
    return { ...withDates(await this.#source.create(values)), key };
  }

  /** The user's tokens that still work, oldest first. */
  async list(user: User): Promise<TokenRecord[]> {
    const records = await this.#source.find({
      where: { userId: user.id },
      order: ['createdAt', 'digest'],
    });
    return records.map(withDates).filter(isLive);
  }

  /** Ends the token with this key, and says whether there was one. */
  async revoke(key: string): Promise<boolean> {
    return (await this.#source.delete({ where: { digest: digestOf(key) } })) > 0;
  }

  /** Ends the user's token with this `digest`, as `list` returned it, and says whether there was one. */
  async revokeByDigest(user: User, digest: string): Promise<boolean> {
    return (await this.#source.delete({ where: { userId: user.id, digest } })) > 0;
  }

  /** Ends all of the user's tokens, but for the one whose key is `except`. Returns their number. */
  revokeAll(user: User, options: { except?: string } = {}): Promise<number> {
    checkOptions('TokenStore.revokeAll()', options, ['except']);
    const others = options.except === undefined ? {} : { digest__ne: digestOf(options.except) };
    return this.#source.delete({ where: { userId: user.id, ...others } });
  }

  /** Deletes the records of expired tokens, which no longer work anyway, and returns their number. */
  purge(): Promise<number> {
    return this.#source.delete({ where: { expiresAt__lte: new Date() } });
  }
}

/** A fast hash is enough: a key is 256 random bits, which no list of guesses will hold. */
function digestOf(key: string): string {
  return `sha256:${createHash('sha256').update(key).digest('hex')}`;
}

/** A source may give a time as text, which is UTC. One that cannot be read is an invalid Date. */
function withDates(record: TokenRecord): TokenRecord {
  const dateOf = (time: unknown): Date => new Date(String(toScalar({ type: 'datetime' }, time)));
  const { createdAt, expiresAt } = record;
  return {
    ...record,
    createdAt: dateOf(createdAt),
    expiresAt: expiresAt === null ? null : dateOf(expiresAt),
  };
}

function isLive({ expiresAt }: TokenRecord): boolean {
  return expiresAt === null || expiresAt.getTime() > Date.now();
}

function checkFields(source: AnySource): void {
  for (const name of ['digest', 'userId', 'name']) fieldOf(source, name, 'TokenStore');
  for (const name of ['createdAt', 'expiresAt']) {
    const { type } = fieldOf(source, name, 'TokenStore');
    if (type === 'datetime' || type === 'string') continue;
    throw new ImproperlyConfigured(
      `TokenStore needs "${name}" to be a timestamp, and its source has it as ${type}.`,
    );
  }
}

function checkedLifetime(lifetime: number | null): number | null {
  if (lifetime === null) return null;
  checkInteger('TokenStore', 'lifetime', lifetime);
  if (lifetime <= LONGEST_LIFETIME) return lifetime;
  throw new ImproperlyConfigured(
    'TokenStore was given a "lifetime" of over 100 years. Give seconds, or null for no end.',
  );
}
