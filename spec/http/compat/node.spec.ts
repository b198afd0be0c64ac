import { once } from 'node:events';
import { IncomingMessage, ServerResponse, createServer } from 'node:http';
import { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { expect } from 'chai';
import { deferSocketClose } from '../../../lib/http/compat/node.js';

/** Sends half of a body over an in-memory socket, and resolves once the server has responded. */
async function respondEarly(members, prepare = (_req) => {}) {
  const stream = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  // Inherited, as the methods of a real socket are.
  const socket = Object.setPrototypeOf(
    stream,
    Object.assign(Object.create(Duplex.prototype), members),
  );
  const server = createServer();
  server.emit('connection', socket);
  const arrival = once(server, 'request');
  socket.push('POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: 2\r\n\r\n1');
  const [req, res] = await arrival;
  prepare(req);
  await once(res.end(), 'finish');
  const sendRest = () => Promise.all([once(req, 'end'), socket.push('2')]);
  return { socket, sendRest };
}

describe('the internals of Node', () => {
  it('constructs a request and a response with no connection', () => {
    const req = new IncomingMessage(new Socket());
    const res = new ServerResponse(req).setHeader('X-A', 'b');
    expect(req.headers).to.deep.equal({});
    expect([res.getHeader('x-a'), res.headersSent]).to.deep.equal(['b', false]);
  });

  it('inherits destroySoon on a socket, so that deleting an override restores it', () => {
    expect(new Socket()).to.respondTo('destroySoon').and.to.not.have.own.property('destroySoon');
  });

  it('calls socket.destroySoon right after a response under "Connection: close"', async () => {
    let calls = 0;
    const { socket } = await respondEarly({ destroySoon: () => calls++ });
    expect([calls, socket.writableEnded]).to.deep.equal([1, false]);
  });
});

describe('deferSocketClose', () => {
  it('half-closes the socket, and closes it once the body has arrived', async () => {
    let calls = 0;
    const { socket, sendRest } = await respondEarly(
      { destroySoon: () => calls++ },
      deferSocketClose,
    );
    expect([calls, socket.writableEnded]).to.deep.equal([0, true]);
    await sendRest();
    expect(calls).to.equal(1);
  });

  it('only half-closes a socket that has no destroySoon', async () => {
    const { socket, sendRest } = await respondEarly({}, deferSocketClose);
    await sendRest();
    expect(socket).to.include({ writableEnded: true, destroyed: false });
    expect(socket).to.not.have.property('destroySoon');
  });
});
