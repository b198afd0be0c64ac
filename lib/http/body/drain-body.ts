// Drains the body of a refused request, so that a client that is still sending gets the response.

import type { IncomingMessage } from 'node:http';
import { deferSocketClose } from '../compat/node.js';

/** How long a refused client may keep sending. Many read no response until they finish. */
const DRAIN_TIMEOUT_MS = 30_000;

const draining = new WeakSet<IncomingMessage>();

/** Reads and discards the rest of a body. */
export function drainBody(req: IncomingMessage): void {
  req.unpipe();
  req.resume();
  allowDraining(req);
}

/**
 * Keeps the connection open until the body has arrived, or the timeout. Call it before the
 * response is sent. It reads nothing: Node drains an unread body once it has responded.
 */
export function allowDraining(req: IncomingMessage): void {
  if (req.complete || req.destroyed || draining.has(req)) return;
  draining.add(req);

  // Over HTTP/2 this is a proxy for the request's stream, and must not be touched once that closes.
  const { socket } = req;
  const timer = setTimeout(() => socket.destroy(), DRAIN_TIMEOUT_MS).unref();
  const stopTimer = (): void => clearTimeout(timer);
  socket.once('close', stopTimer);
  req.once('end', stopTimer);
  if (req.httpVersionMajor > 1) return;

  req.once('end', () => socket.off('close', stopTimer));
  deferSocketClose(req);
}
