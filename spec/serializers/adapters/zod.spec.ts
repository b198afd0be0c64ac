import { expect } from 'chai';
import { serializer } from 'koa-rest-framework';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { z as z3 } from 'zod/v3';
import { behavesAsASerializer } from './library-behaviour.js';
import { failingPaths } from '../support.js';

describe('a serializer of a Zod schema', () => {
  behavesAsASerializer(
    z.object({
      id: z.int(),
      title: z.string().trim().max(5),
      live: z.boolean().default(true),
      at: z.date().optional(),
      big: z.bigint().optional(),
      lines: z.array(z.object({ sku: z.string(), n: z.int() })).optional(),
    }),
  );

  it('gives the same for a long list as Zod does, whatever is in it', async () => {
    const item = z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('a'), tags: z.array(z.string().trim()).default(['none']) }),
      z.strictObject({ kind: z.literal('b'), pair: z.tuple([z.int()], z.stringbool()) }),
      z.object({ kind: z.literal('c'), by: z.record(z.enum(['x']), z.int().catch(0)) }),
      z
        .object({ kind: z.literal('d'), free: z.json() })
        .catchall(z.string().transform(async (text) => text.length)),
    ]);
    const schema = z.object({
      list: z
        .array(item)
        .min(1)
        .transform((list) => list.toReversed()),
    });
    const items = [
      ...[{ kind: 'a' }, { kind: 'a', tags: [' t '] }, { kind: 'b', pair: [1, 'yes'] }],
      ...[
        { kind: 'c', by: { x: 'bad' } },
        { kind: 'd', free: { a: [null] }, more: 'abc' },
      ],
    ];
    const data = { list: Array(300).fill(items).flat() };

    expect(await serializer(schema).validate(data)).to.deep.equal(await schema.parseAsync(data));
  });

  it('names the version that it needs, for one of Zod 3 with no JSON Schema', () => {
    expect(() => serializer(z3.object({ id: z3.number() }))).to.throw(/Zod 3\. .*Zod 4\.2/);
  });

  it('takes one of zod/mini with its JSON Schema', async () => {
    const schema = mini.object({ tags: mini.array(mini.int()) });
    const Tagged = serializer(schema, { jsonSchema: mini.toJSONSchema(schema) });

    expect(await Tagged.validate({ tags: '1' }, { coerce: true })).to.deep.equal({ tags: [1] });
    expect(
      await failingPaths(Tagged.validate({ tags: [...Array(2000).keys(), 'x'] })),
    ).to.deep.equal(['tags.2000']);
  });
});
