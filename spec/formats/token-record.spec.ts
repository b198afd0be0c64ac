import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { MemorySource, TokenAuthentication, TokenStore } from 'koa-rest-framework';
import { onEachSource } from '../support/sources.js';
import { serve, viewOf } from '../support/views.js';
import { TOKEN_KEY, TOKEN_RECORD } from './samples.js';

const getUser = (id) => ({ id });

onEachSource('a stored token record', (open) => {
  it('still lets its owner in, and is listed', async () => {
    const source = await open('tokens');
    await source.create(TOKEN_RECORD);
    const tokens = new TokenStore(source, { getUser });
    const authenticators = [new TokenAuthentication({ verify: tokens.verify })];
    const { client } = serve(
      viewOf((request) => request.user),
      { authenticators },
    );

    await client.get('/').set('Authorization', `Token ${TOKEN_KEY}`).expect(200, { id: 1 });
    expect(await tokens.list({ id: 1 })).to.deep.equal([TOKEN_RECORD]);
  });
});

describe('a new token record', () => {
  it('has the fields and the digest of the stored format', async () => {
    const source = new MemorySource([], { primaryKey: 'digest' });
    const key = await new TokenStore(source, { getUser }).issue({ id: 1 });

    const [record] = await source.find();
    expect(record).to.have.all.keys(Object.keys(TOKEN_RECORD));
    expect(record.digest).to.equal(`sha256:${createHash('sha256').update(key).digest('hex')}`);
  });
});
