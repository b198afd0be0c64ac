import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { expect } from 'chai';
import { serializer } from 'koa-rest-framework';
import * as v from 'valibot';
import { behavesAsASerializer } from './library-behaviour.js';
import { errorsOf, failingPaths } from '../support.js';

describe('a serializer of a Valibot schema', () => {
  behavesAsASerializer(
    v.object({
      id: v.pipe(v.number(), v.integer()),
      title: v.pipe(v.string(), v.trim(), v.maxLength(5)),
      live: v.optional(v.boolean(), true),
      at: v.optional(v.date()),
      big: v.exactOptional(v.bigint()),
      lines: v.optional(v.array(v.object({ sku: v.string(), n: v.number() }))),
    }),
  );

  it('applies an async check across fields to the row as a PATCH would leave it', async () => {
    const Range = serializer(
      v.pipeAsync(
        v.object({ low: v.number(), high: v.number() }),
        v.checkAsync(async ({ low, high }) => low <= high, 'Backwards.'),
      ),
    );
    const context = { instance: { low: 5, high: 9 } };
    expect(await Range.validatePartial({ high: 6 }, context)).to.deep.equal({ high: 6 });
    expect(await errorsOf(Range.validatePartial({ high: 4 }, context))).to.deep.equal({
      non_field_errors: ['Backwards.'],
    });
  });

  it('gives a missing field its fallback, or its exact default', async () => {
    const Sized = serializer(
      v.object({ a: v.fallback(v.number(), 1), b: v.exactOptional(v.number(), 2) }),
    );
    expect(await Sized.validate({})).to.deep.equal({ a: 1, b: 2 });
  });

  it('hides undeclared members inside records, tuples, unions and recursion', async () => {
    const Person = v.object({ name: v.string(), boss: v.optional(v.lazy(() => Person)) });
    const Team = serializer(
      v.object({
        record: v.record(v.string(), Person),
        tuple: v.tuple([Person]),
        union: v.union([v.literal('nobody'), v.null(), Person]),
      }),
    );
    const teamOf = (each) => ({
      record: { a: each },
      tuple: [each],
      union: { ...each, boss: each },
    });

    expect(await Team.represent(teamOf({ name: 'Ann', hash: 'h' }))).to.deep.equal(
      teamOf({ name: 'Ann' }),
    );
  });

  it('shows what a transform made of text', async () => {
    const Tagged = serializer(
      v.object({
        tags: v.pipe(
          v.string(),
          v.transform((text) => text.split(',')),
        ),
      }),
    );
    expect(await Tagged.represent(await Tagged.validate({ tags: 'a,b' }))).to.deep.equal({
      tags: ['a', 'b'],
    });
  });

  it('reads a blank form value of formatted text as no value', async () => {
    const Contact = serializer(v.object({ email: v.optional(v.pipe(v.string(), v.email())) }));
    expect(await Contact.validate({ email: '' }, { coerce: true })).to.deep.equal({});
  });

  it('takes one that carries its own JSON Schema', async () => {
    const Item = serializer(
      toStandardJsonSchema(v.object({ size: v.pipe(v.number(), v.minValue(1)) })),
    );
    expect(await Item.validate({ size: '2' }, { coerce: true })).to.deep.equal({ size: 2 });
    expect(await failingPaths(Item.validate({ size: 0 }))).to.deep.equal(['size']);
    expect(await Item.validatePartial({}, { instance: { size: 1 } })).to.deep.equal({});
  });
});
