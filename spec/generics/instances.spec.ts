import { fork } from 'node:child_process';
import { once } from 'node:events';
import { expect } from 'chai';
import { useLedger } from './ledger.js';

for (const dialect of ['SQLite', 'PostgreSQL', 'MariaDB']) {
  describe(`two processes on one ${dialect} database`, function () {
    this.timeout(300_000);
    const ledger = useLedger(dialect);
    let instances = [];

    before(async () => {
      const script = new URL('fixtures/ledger-server.ts', import.meta.url);
      const start = async () => {
        const child = fork(script, [JSON.stringify(ledger.target)], { execArgv: ['--import=tsx'] });
        const exited = once(child, 'exit');
        const [port] = await once(child, 'message');
        return { child, exited, url: `http://127.0.0.1:${port}/accounts/` };
      };
      instances = await Promise.all([start(), start()]);
    });
    after(() => Promise.all(instances.map(({ child, exited }) => (child.kill(), exited))));

    const send = (method, url, data, headers = {}) =>
      fetch(url, {
        method,
        body: JSON.stringify(data),
        headers: { 'Content-Type': 'application/json', ...headers },
      });

    it('lose no update among 200 clients that read, increment and retry on 412', async () => {
      let conflicts = 0;
      async function increment(client) {
        for (let attempt = 0; attempt < 200; attempt++) {
          const [reader, writer] = client % 2 ? instances : instances.toReversed();
          const read = await fetch(`${reader.url}1/`);
          const { low } = await read.json();
          const headers = { 'If-Match': read.headers.get('ETag') };
          const written = await send('PATCH', `${writer.url}1/`, { low: low + 1 }, headers);
          await written.arrayBuffer();
          if (written.status !== 412) return written.status;
          conflicts++;
          // Clients that all came back at once would need 20,000 attempts between them.
          await new Promise((resolve) =>
            setTimeout(resolve, ((client * 37 + attempt * 101) % 200) * 15),
          );
        }
      }

      const statuses = await Promise.all(Array.from({ length: 200 }, (_, at) => increment(at)));

      expect(new Set(statuses)).to.eql(new Set([200]));
      expect(conflicts).to.be.above(0);
      expect(await ledger.query('select low from accounts')).to.eql([{ low: 200 }]);
    });

    it('keep every acknowledged write, and no half of one, when one is killed', async () => {
      const [victim, survivor] = instances;
      const acknowledged = [];
      let unanswered = 0;
      async function write(client) {
        for (let count = 0; count < 50; count++) {
          const name = `${client}-${count}`;
          const response = await send('POST', victim.url, { name }).catch(() => null);
          if (!response) return unanswered++;
          expect(response.status).to.equal(201);
          if (acknowledged.push(name) === 40) victim.child.kill('SIGKILL');
        }
      }

      await Promise.all(Array.from({ length: 10 }, (_, client) => write(client)));
      await victim.exited;
      expect((await send('POST', survivor.url, { name: 'after' })).status).to.equal(201);

      const names = (await ledger.query('select name from accounts where id > 1')).map(
        ({ name }) => name,
      );
      const lines = (await ledger.query('select line from log')).map(({ line }) => line);
      expect(unanswered).to.equal(10);
      expect(names).to.include.members([...acknowledged, 'after']);
      expect(lines).to.have.members(names);
    });
  });
}
