import { Readable } from 'node:stream';
import { expect } from 'chai';
import { koaBody } from 'koa-body';

async function read(bytes, options) {
  const req = Object.assign(Readable.from([bytes]), { headers: {} });
  const ctx = { req, request: {}, method: 'POST', is: () => true };
  await koaBody({ json: false, urlencoded: false, ...options })(ctx, async () => {});
  return ctx.request.body;
}

describe('the internals of koa-body', () => {
  it('needs only req, request, method and is() of a context, and only headers of a stream', async () => {
    expect(await read(Buffer.from('text'), {})).to.equal('text');
  });

  it('returns the undecoded bytes when its encoding is empty', async () => {
    const bytes = Buffer.of(0xff, 0xfe, 0, 0x80);
    const body = await read(bytes, { encoding: '' });
    expect(body).to.be.instanceOf(Buffer).and.to.deep.equal(bytes);
  });
});
