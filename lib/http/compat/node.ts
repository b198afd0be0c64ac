// Every use of Node's undocumented parts. spec/http/compat/node.spec.ts pins them.

import { type IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';

/** A request and its response, with no connection. Node documents no way to construct either. */
export function detachedMessages(method: string, url: string): [IncomingMessage, ServerResponse] {
  const req = Object.assign(new IncomingMessage(new Socket()), { method, url });
  return [req, new ServerResponse(req)];
}

/** A request with no connection, whose whole body has arrived and is yet to be read. */
export function replayedMessage(body: Uint8Array, headers: IncomingHttpHeaders): IncomingMessage {
  const req = Object.assign(new IncomingMessage(new Socket()), { headers, complete: true });
  req.push(body);
  req.push(null);
  return req;
}

/**
 * Keeps an HTTP/1 socket readable until the request has ended. Under "Connection: close" Node calls
 * `destroySoon` right after the response, and has no option to wait. Closing while bytes are still
 * arriving resets the connection and the client loses the response, so this only half-closes it.
 * Node itself only half-closes a socket that has no such method.
 */
export function deferSocketClose(req: IncomingMessage): void {
  const { socket } = req;
  const destroySoon = socket.destroySoon?.bind(socket);
  socket.destroySoon = () => void socket.end();
  req.once('end', () => {
    Reflect.deleteProperty(socket, 'destroySoon');
    if (socket.writableEnded) destroySoon?.();
  });
}
