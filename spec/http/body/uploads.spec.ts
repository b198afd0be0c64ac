import { readFileSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import {
  APIResponse,
  APIView,
  BasePermission,
  IsAuthenticated,
  TokenAuthentication,
  ValidationError,
} from 'koa-rest-framework';
import {
  MULTIPART,
  bytes,
  field,
  file,
  head,
  multipart,
  servers,
  until,
} from '../../support/bodies.js';

describe('uploaded files', () => {
  const serve = servers();
  const upload = multipart(file('f', 'a.txt', 'first'), file('f', 'b.txt', 'second'));
  const handledBy = (handle) =>
    class extends APIView {
      post(request) {
        return handle(request.files.f, request);
      }
    }.asView();

  it('wait in the upload folder, under names of ours, for their owner alone to read', async () => {
    const { post, uploadDir } = await serve(
      {},
      handledBy(([{ path }]) => ({ path, mode: statSync(path).mode & 0o777 })),
    );
    const { body } = await post(MULTIPART, upload);
    expect(dirname(body.path)).to.equal(uploadDir);
    expect(body.path).not.to.include('a.txt');
    expect(body.mode).to.equal(0o600);
  });

  for (const [status, handle] of Object.entries({
    201: () => new APIResponse({}, { status: 201 }),
    400: () => Promise.reject(new ValidationError({ f: ['No.'] })),
    500: () => Promise.reject(new Error('A bug.')),
  })) {
    it(`are deleted after the handler's ${status}`, async () => {
      const { post, uploads } = await serve({}, handledBy(handle));
      expect((await post(MULTIPART, upload)).status).to.equal(Number(status));
      expect(uploads()).to.eql([]);
    });
  }

  it('are deleted after an error that is rethrown to Koa', async () => {
    const failing = handledBy(() => Promise.reject(new Error('A bug.')));
    const { post, uploads } = await serve({ exceptionHandler: null }, failing);
    expect((await post(MULTIPART, upload)).status).to.equal(500);
    expect(uploads()).to.eql([]);
  });

  for (const [what, status, last] of [
    ['one file too many', 413, bytes(file('f', 'b', 'x'), file('f', 'c', 'x'))],
    ['a file that is too large', 413, file('f', 'b', 'x'.repeat(101))],
    ['a field with bad bytes', 400, field('a', [0xff])],
  ]) {
    it(`are deleted when ${what} follows them`, async () => {
      const { post, uploads } = await serve({ limits: { files: 2, fileBytes: 100 } });
      expect((await post(MULTIPART, multipart(file('f', 'a', 'x'), last))).status).to.equal(status);
      expect(uploads()).to.eql([]);
    });
  }

  it('are never written for a caller who is refused', async () => {
    const authenticators = [new TokenAuthentication({ verify: () => null })];
    let seen;
    class Guarded extends APIView {
      static permissions = [IsAuthenticated];
      post() {}
      handleException(error) {
        seen = { files: uploads(), wasRead: this.request.req.readableDidRead };
        return super.handleException(error);
      }
    }
    const { post, uploads } = await serve({ authenticators }, Guarded.asView());
    expect((await post(MULTIPART, upload)).status).to.equal(401);
    expect(seen).to.eql({ files: [], wasRead: false });
  });

  it('are deleted when a policy reads them and then refuses', async () => {
    class Inspects extends BasePermission {
      async hasPermission(request) {
        await request.parse();
        return request.files.f.length === 1;
      }
    }
    const { post, uploads } = await serve({ permissions: [Inspects] });
    expect((await post(MULTIPART, upload)).status).to.equal(403);
    expect(uploads()).to.eql([]);
  });

  for (const when of ['before', 'after']) {
    it(`are not left by a policy that gives up on the body ${when} a file has begun`, async () => {
      let outcome;
      class Impatient extends BasePermission {
        async hasPermission(request) {
          outcome = request.parse().catch((error) => error);
          if (when === 'after') await until(() => uploads().length > 0);
          return false;
        }
      }
      const { open, uploads } = await serve({ permissions: [Impatient] });
      const client = await open();
      const whole = multipart(file('f', 'a', 'x'.repeat(1e5)), file('f', 'b', 'x'));
      const cut = when === 'after' ? 1000 : 0;
      await client.write(head(MULTIPART, whole.length), whole.subarray(0, cut));
      expect((await client.answer()).status).to.equal(403);
      await client.write(whole.subarray(cut));

      expect(await outcome).to.be.an('error');
      expect(uploads()).to.eql([]);
    });
  }

  it('stay if the handler moves them, and only then', async () => {
    const keep = handledBy(async ([first]) => {
      await first.moveTo(join(dirname(first.path), 'kept'));
      return { path: first.path, content: String(await first.bytes()) };
    });
    const { post, uploads, uploadDir } = await serve({}, keep);
    const { body } = await post(MULTIPART, upload);
    expect(body).to.eql({ path: join(uploadDir, 'kept'), content: 'first' });
    expect(uploads()).to.eql(['kept']);
    expect(readFileSync(body.path, 'utf8')).to.equal('first');
  });

  it('may be deleted by the handler', async () => {
    const { post, uploads, app } = await serve(
      {},
      handledBy(([first]) => rmSync(first.path)),
    );
    expect((await post(MULTIPART, upload)).status).to.equal(204);
    expect(uploads()).to.eql([]);
    expect(app.errors).to.eql([]);
  });

  it('last until a response that streams one has ended', async () => {
    const { url, uploads } = await serve(
      {},
      handledBy(([first]) => first.stream()),
    );
    const content = 'x'.repeat(1e6);
    const body = multipart(file('f', 'a', content));
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'Content-Type': MULTIPART },
      body,
    });
    expect(await response.text()).to.equal(content);
    await until(() => uploads().length === 0);
  });

  it('are deleted when the client leaves while the handler runs', async () => {
    let socket;
    const slow = handledBy((_files, request) => {
      socket = request.socket;
      return until(() => socket.destroyed);
    });
    const { open, uploads, finished } = await serve({}, slow);
    const client = await open();
    await client.write(head(MULTIPART, upload.length), upload);
    await until(() => socket);
    client.socket.destroy();
    await until(() => finished.length > 0);
    expect(uploads()).to.eql([]);
  });

  it("make a fault of the disk the server's error, not the client's", async () => {
    const { post, uploadDir, app } = await serve();
    rmSync(uploadDir, { recursive: true });
    for (const content of ['', 'x'.repeat(1e6)]) {
      expect((await post(MULTIPART, multipart(file('f', 'a', content)))).status).to.equal(500);
    }
    expect(app.errors.map((error) => error.code)).to.eql(['ENOENT', 'ENOENT']);
  });
});
