import { type } from 'arktype';
import { expect } from 'chai';
import { ImproperlyConfigured, serializer } from 'koa-rest-framework';
import * as v from 'valibot';
import { z } from 'zod';
import { z as z3 } from 'zod/v3';
import { failingPaths } from '../support.js';

/** A view of `real` with some properties replaced. Its methods still run on `real`. */
const replacing = (real, changes) =>
  new Proxy(
    {},
    {
      has: (_, key) => (key in changes ? changes[key] !== undefined : key in real),
      get(_, key) {
        if (Object.hasOwn(changes, key)) return changes[key];
        const isMethod = typeof real[key] === 'function' && key !== '$';
        return isMethod ? real[key].bind(real) : real[key];
      },
    },
  );
const without = (real, key) => replacing(real, { [key]: undefined });

const isOrdered = ({ low, high }) => low <= high;
const zodRange = (zod) =>
  zod
    .object({
      id: zod.number().optional(),
      low: zod.number(),
      high: zod.number(),
      list: zod.array(zod.number()),
    })
    .refine(isOrdered);
const Zod = zodRange(z);
const Valibot = v.pipe(
  v.object({
    id: v.optional(v.number()),
    low: v.number(),
    high: v.number(),
    list: v.array(v.number()),
  }),
  v.check(isOrdered),
);
const ArkType = type({ 'id?': 'number', low: 'number', high: 'number', list: 'number[]' }).narrow(
  isOrdered,
);
const jsonSchema = z.toJSONSchema(Zod, { io: 'input' });

const withDef = (real, changes) =>
  replacing(real, { _zod: replacing(real._zod, { def: { ...real._zod.def, ...changes } }) });

const SCHEMAS = {
  'Zod 3': zodRange(z3),
  'Zod without `_zod`': without(Zod, '_zod'),
  'Zod without `_zod.def`': replacing(Zod, { _zod: without(Zod._zod, 'def') }),
  'Zod without `_zod.run`': replacing(Zod, { _zod: without(Zod._zod, 'run') }),
  'Zod without `clone`': without(Zod, 'clone'),
  'Zod without `loose`': without(Zod, 'loose'),
  'Zod with `~standard` alone': { '~standard': Zod['~standard'] },
  'Zod without `_zod.def.checks`': replacing(withDef(Zod, { checks: undefined }), {
    refine: (check) => withDef(Zod.refine(check), { checks: undefined }),
    clone: (def) => Zod.clone(def).refine(isOrdered),
  }),
  'Valibot without `entries`': without(Valibot, 'entries'),
  'Valibot without `reference`': without(Valibot, 'reference'),
  'Valibot without `~run` on an action': replacing(Valibot, {
    pipe: [Valibot.pipe[0], without(Valibot.pipe[1], '~run')],
  }),
  'Valibot without `entries` and `~run`': without(without(Valibot, 'entries'), '~run'),
  'ArkType without `$`': without(ArkType, '$'),
  'ArkType without `json`': without(ArkType, 'json'),
  'an unknown library': { '~standard': { ...Valibot['~standard'], vendor: 'other' } },
};

for (const [title, schema] of Object.entries(SCHEMAS)) {
  describe(`a serializer that falls back on ${title}`, () => {
    const create = (readOnly = ['id']) => serializer(schema, { jsonSchema, readOnly });

    for (const length of [2, 2000]) {
      const valid = { low: 1, high: 2, list: Array(length).fill(1) };

      it(`accepts a list of ${length}, and ignores a read-only field`, async () => {
        expect(await create().validate({ ...valid, id: 1 })).to.deep.equal(valid);
      });

      it(`rejects an invalid item or a failed refinement beside a list of ${length}`, async () => {
        const pathsOf = (changes) => failingPaths(create().validate({ ...valid, ...changes }));
        expect(await pathsOf({ list: [...valid.list, 'x'] })).to.deep.equal([`list.${length}`]);
        expect(await pathsOf({ low: 3 })).to.deep.equal(['non_field_errors']);
      });
    }

    it('validates a PATCH over the stored row, and returns only writable fields that were sent', async () => {
      const patch = (data) =>
        create().validatePartial(data, { instance: { id: 1, low: 5, high: 9, list: [] } });
      expect(await patch({ id: 2, high: 6 })).to.deep.equal({ high: 6 });
      expect(await failingPaths(patch({ high: 4 }))).to.deep.equal(['non_field_errors']);
    });

    it('throws at startup on a required field that is read-only', () => {
      expect(() => create(['low'])).to.throw(ImproperlyConfigured, 'only be validated whole');
    });
  });
}

describe('a Zod list whose items cannot be cloned', () => {
  it('is validated without a limit on issues', async () => {
    const item = new z.core.$ZodNumber({ type: 'number' });
    const Numbers = serializer(z.object({ list: z.array(item) }), {
      jsonSchema: { type: 'object', properties: { list: { type: 'array' } } },
    });
    const list = Array(2000).fill(1);

    expect(await Numbers.validate({ list })).to.deep.equal({ list });
    expect(await failingPaths(Numbers.validate({ list: [...list, 'x'] }))).to.eql(['list.2000']);
  });
});

describe('a Valibot schema whose members cannot be read', () => {
  const Person = v.object({ name: v.string() });

  for (const [key, inner] of Object.entries({
    entries: Person,
    wrapped: v.optional(Person),
    item: v.array(Person),
    value: v.record(v.string(), Person),
  })) {
    it(`needs a JSON Schema without \`${key}\`, so that output exposes no undeclared key`, () => {
      expect(() => serializer(v.object({ inner: without(inner, key) }))).to.throw(
        ImproperlyConfigured,
        'Give it a "jsonSchema" option',
      );
    });
  }
});

describe('a custom Valibot schema', () => {
  it('is not mistaken for a composite because of its name', async () => {
    const Item = serializer(v.object({ id: replacing(v.string(), { type: 'object_id' }) }));
    expect(await Item.validate({ id: 'a' })).to.deep.equal({ id: 'a' });
  });
});
