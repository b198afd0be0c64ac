import { request } from 'node:http';

/**
 * Sends a request to a loopback port with its target and headers exactly as given, which fetch and
 * supertest would tidy. It fails if the connection stays silent for ten seconds.
 */
export function send(port, { method = 'GET', target = '/', headers = {}, body = undefined }) {
  const length = body === undefined ? {} : { 'Content-Length': Buffer.byteLength(body) };
  const framing = 'Transfer-Encoding' in headers ? {} : length;
  return new Promise((resolve, reject) => {
    const options = { host: '127.0.0.1', port, method, path: target, agent: false };
    const outgoing = request({ ...options, headers: { ...framing, ...headers } }, (response) => {
      const chunks = [];
      response.on('data', (chunk) => chunks.push(chunk)).on('error', reject);
      response.on('end', () => {
        const text = Buffer.concat(chunks).toString();
        const isJson = text !== '' && /json/.test(response.headers['content-type'] ?? '');
        const data = isJson ? JSON.parse(text) : undefined;
        resolve({ status: response.statusCode, headers: response.headers, text, body: data });
      });
    });
    outgoing.setTimeout(10_000, () => outgoing.destroy(new Error('No answer came.')));
    outgoing.on('error', reject).end(body && Buffer.from(body));
  });
}
