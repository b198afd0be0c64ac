import { randomBytes, timingSafeEqual } from 'node:crypto';
import { message } from '../../core/messages.js';
import { PermissionDenied } from '../../http/exceptions.js';
import { requestOrigin } from '../../http/origin.js';
import type { APIRequest } from '../../http/request.js';
import { openSession, stateOf } from './session-state.js';

export const CSRF_HEADER = 'X-CSRFToken';
const SECRET_BYTES = 32;

/**
 * A token for the X-CSRFToken header, valid until the session's next login or logout. Each call
 * masks the secret anew, so that compressing a page that holds one leaks nothing (BREACH).
 */
export function getCsrfToken(request: APIRequest): string {
  const state = (openSession(request).restFramework ??= {});
  state.csrfSecret ??= newCsrfSecret();
  const mask = randomBytes(SECRET_BYTES);
  const masked = xor(mask, Buffer.from(state.csrfSecret, 'base64url'));
  return Buffer.concat([mask, masked]).toString('base64url');
}

export function newCsrfSecret(): string {
  return randomBytes(SECRET_BYTES).toString('base64url');
}

/** Rejects a request that does not carry the session's token, or comes from an untrusted page. */
export function checkCsrf(request: APIRequest): void {
  checkOrigin(request);
  const sent = request.get(CSRF_HEADER);
  if (!sent) throw csrfFailure(message('csrf_token_missing', { header: CSRF_HEADER }));

  const token = Buffer.from(sent, 'base64url');
  const secret = Buffer.from(stateOf(request).csrfSecret ?? '', 'base64url');
  const isValid =
    token.length === 2 * SECRET_BYTES &&
    secret.length === SECRET_BYTES &&
    timingSafeEqual(xor(token.subarray(0, SECRET_BYTES), token.subarray(SECRET_BYTES)), secret);
  if (!isValid) throw csrfFailure(message('csrf_token_invalid', { header: CSRF_HEADER }));
}

/**
 * Rejects a request that a browser sent from a page of an origin that is neither ours nor trusted.
 * Other clients send none of these headers, and have no victim's cookies to misuse.
 */
export function checkOrigin(request: APIRequest): void {
  const site = request.get('Sec-Fetch-Site');
  if (site === 'same-origin') return;

  const page = request.get('Origin') || request.get('Referer');
  if (!page && (site === '' || site === 'none')) return;

  const origin = URL.canParse(page) ? new URL(page).origin : 'null';
  const { baseUrl, csrfTrustedOrigins } = request.frameworkSettings;
  if (csrfTrustedOrigins.includes(origin)) return;
  if (origin === (baseUrl ? new URL(baseUrl).origin : requestOrigin(request.ctx))) return;
  throw csrfFailure(message('csrf_origin_untrusted', { origin }));
}

function xor(a: Buffer, b: Buffer): Uint8Array {
  return a.map((byte, index) => byte ^ b[index]!);
}

function csrfFailure(detail: string): PermissionDenied {
  return new PermissionDenied(detail, { code: 'csrf_failed' });
}
