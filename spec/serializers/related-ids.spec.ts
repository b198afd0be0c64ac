import { expect } from 'chai';
import { MemorySource, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { MISSING, errorsOf, failingPaths, validating } from './support.js';

describe('related ids', () => {
  class CountingSource extends MemorySource {
    finds = 0;

    override find(query) {
      this.finds++;
      return super.find(query);
    }
  }
  const ids = Array.from({ length: 500 }, (_, index) => index + 1);
  let tags;
  beforeEach(() => {
    tags = new CountingSource(
      ids.map((id) => ({ id, slug: `t${id}`, team: id % 2 ? 'odd' : 'even' })),
    );
  });
  const withTag = (tag, relation = tags) =>
    serializer(z.object({ tag }), { related: { tag: relation } });

  it('are looked up once for 500, and the bad ones reported by position', async () => {
    const client = validating(withTag(z.array(z.int())));

    await client.post('/').send({ tag: ids }).expect(200, { tag: ids });
    expect(tags.finds).to.equal(1);

    const tag = ids.with(3, 501).with(499, -1);
    await client
      .post('/')
      .send({ tag })
      .expect(400, { tag: { 3: MISSING, 499: MISSING } });
    expect(tags.finds).to.equal(2);
  });

  it('are looked up once for all the lists nested in a list', async () => {
    const Order = serializer(z.object({}), { nested: { lines: [withTag(z.int())] } });
    const orders = [{ lines: [{ tag: 1 }, { tag: 2 }] }, { lines: [{ tag: 3 }, { tag: 0 }] }];

    expect(await errorsOf(Order.validateMany(orders))).to.deep.equal({
      1: { lines: { 1: { tag: MISSING } } },
    });
    expect(tags.finds).to.equal(1);
  });

  it('are not looked up if null, absent or invalid', async () => {
    const list = [{ tag: null }, {}, { tag: 'x' }];
    expect(await failingPaths(withTag(z.int().nullish()).validateMany(list))).to.deep.equal([
      '2.tag',
    ]);
    expect(tags.finds).to.equal(0);
  });

  it('are missing if the key could not hold them', async () => {
    expect(await errorsOf(withTag(z.string()).validate({ tag: 'abc' }))).to.deep.equal({
      tag: MISSING,
    });
  });

  it('can name another field than the key', async () => {
    const BySlug = withTag(z.string(), { source: tags, references: 'slug' });
    expect(await failingPaths(BySlug.validateMany([{ tag: 't1' }, { tag: '1' }]))).to.deep.equal([
      '1.tag',
    ]);
  });

  it("are missing if they are outside the request's scope", async () => {
    const scope = async (request) => ({ team: request.get('X-Team') });
    const client = validating(withTag(z.int(), { source: tags, scope }));

    await client.post('/').set('X-Team', 'odd').send({ tag: 1 }).expect(200);
    await client.post('/').set('X-Team', 'even').send({ tag: 1 }).expect(400, { tag: MISSING });
  });

  it('are never let through by a scope that gives nothing', async () => {
    const client = validating(withTag(z.int(), { source: tags, scope: () => undefined }));
    await client.post('/').send({ tag: 1 }).expect(500);
  });
});
