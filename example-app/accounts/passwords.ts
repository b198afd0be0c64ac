import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';

const derive = promisify<string, string, number, Buffer>(scrypt);
const HASH_BYTES = 32;

/** Gives `scrypt:<salt>:<hash>`. */
export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString('hex');
  return `scrypt:${salt}:${(await derive(password, salt, HASH_BYTES)).toString('hex')}`;
}

/** It takes as long with no stored hash, so that timing does not tell which names exist. */
export async function passwordMatches(password: string, stored = ''): Promise<boolean> {
  const [, salt = '', hash = ''] = stored.split(':');
  const [given, expected] = [await derive(password, salt, HASH_BYTES), Buffer.from(hash, 'hex')];
  return expected.length === HASH_BYTES && timingSafeEqual(given, expected);
}
