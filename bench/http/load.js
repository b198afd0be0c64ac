// Sends load to a loopback port. It writes ready-made bytes and reads only the status and length of
// each answer, because on a small machine a general HTTP client would be the bottleneck.

import { connect } from 'node:net';

/** Makes the bytes of one request. */
export function encodeRequest({ method = 'GET', path, headers = {}, json }) {
  const body = json === undefined ? '' : JSON.stringify(json);
  const about = body && {
    'Content-Type': 'application/json',
    'Content-Length': Buffer.byteLength(body),
  };
  const lines = Object.entries({
    Host: 'localhost',
    Accept: 'application/json',
    ...headers,
    ...about,
  });
  const head = lines.map(([name, value]) => `${name}: ${value}\r\n`).join('');
  return Buffer.from(`${method} ${path} HTTP/1.1\r\n${head}\r\n${body}`);
}

/**
 * Keeps one request under way on each connection, taking `requests` in turn, until `seconds` have
 * passed or `most` have been sent. Gives the count of each status, and the latencies in order.
 */
export async function sendLoad({ port, requests, connections, seconds, most = Infinity }) {
  const statuses = {};
  const latencies = [];
  const start = performance.now();
  const end = start + seconds * 1000;
  let sent = 0;

  const converse = (resolve, reject) => {
    const socket = connect({ host: '127.0.0.1', port, noDelay: true }, send);
    let sentAt, head, bytesLeft;
    function send() {
      sentAt = performance.now();
      if (sentAt >= end || sent >= most) return resolve(socket.destroy());
      [head, bytesLeft] = ['', null];
      socket.write(requests[sent++ % requests.length]);
    }
    socket.on('data', (chunk) => {
      if (bytesLeft !== null) bytesLeft -= chunk.length;
      else bytesLeft = bodyBytesLeft((head += chunk.latin1Slice()));
      if (bytesLeft !== 0) return;
      const status = head.slice(9, 12);
      statuses[status] = (statuses[status] ?? 0) + 1;
      latencies.push(performance.now() - sentAt);
      send();
    });
    socket.setTimeout(10_000, () => socket.destroy(new Error('No answer came for 10 seconds.')));
    socket
      .on('error', reject)
      .on('end', () => reject(new Error('The server closed a connection.')));
  };
  await Promise.all(Array.from({ length: connections }, () => new Promise(converse)));

  const elapsed = (performance.now() - start) / 1000;
  return { statuses, seconds: elapsed, latencies: Float64Array.from(latencies).sort() };
}

/** Null until the whole head has come. */
function bodyBytesLeft(received) {
  const headEnd = received.indexOf('\r\n\r\n');
  if (headEnd < 0) return null;
  const length = /\r\ncontent-length: (\d+)/i.exec(received.slice(0, headEnd))?.[1] ?? 0;
  return headEnd + 4 + Number(length) - received.length;
}
