// Lets a client that is refused while it is still sending read the refusal.

import type { IncomingMessage } from 'node:http';

/** How long a refused client may go on sending. Many read no answer until they have sent it all. */
const LINGER_MS = 30_000;

/** Throws away the rest of a refused body, so that the client gets to read the refusal. */
export function discardRest(req: IncomingMessage): void {
  req.unpipe();
  req.resume();
  linger(req);
}

const lingering = new WeakSet<IncomingMessage>();

/**
 * Gives a client that is still sending a while to finish, and no longer. Call it before the
 * response is sent. It reads nothing: Node discards an unread body once it has answered.
 */
export function linger(req: IncomingMessage): void {
  if (req.complete || req.destroyed || lingering.has(req)) return;
  lingering.add(req);

  // Over HTTP/2 this stands for the request's own stream, and must not be touched once that closes.
  const { socket } = req;
  const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  const stopTimer = (): void => clearTimeout(timer);
  socket.once('close', stopTimer);
  req.once('end', stopTimer);
  if (req.httpVersionMajor > 1) return;

  // Under "Connection: close" Node calls this as soon as it has answered. Closing on bytes that
  // are still coming resets the connection, and the client loses the answer: close our half only.
  const destroySoon = socket.destroySoon?.bind(socket);
  socket.destroySoon = () => void socket.end();
  req.once('end', () => {
    socket.off('close', stopTimer);
    Reflect.deleteProperty(socket, 'destroySoon');
    if (socket.writableEnded) destroySoon?.();
  });
}
