import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';

const derive = promisify<string, string, number, Buffer>(scrypt);

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString('hex');
  return `${salt}:${(await derive(password, salt, 32)).toString('hex')}`;
}

/** It takes as long with no stored hash, so that timing does not tell who has an account. */
export async function passwordMatches(password: string, stored = ''): Promise<boolean> {
  const [salt = '', hash] = stored.split(':');
  const given = await derive(password, salt, 32);
  return hash !== undefined && timingSafeEqual(given, Buffer.from(hash, 'hex'));
}
