import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { serializer } from 'koa-rest-framework';
import * as v from 'valibot';
import { z } from 'zod';
import { errorsOf, failingPaths, failureOf } from './support.js';
import { zodMinor } from '../support/installed.js';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const texts = (count) => times(count, (n) => `t${n}`);
const keyed = (values) => Object.fromEntries(values.map((value, n) => [`k${n}`, value]));
const tree = (depth) => ({
  text: 't',
  left: depth ? [tree(depth - 1)] : [],
  right: depth ? [tree(depth - 1)] : [],
});

/** An async check that refuses "bad", and records how it was called. */
function watched() {
  const seen = { calls: 0, running: 0, peak: 0 };
  const check = async (text) => {
    seen.calls++;
    seen.peak = Math.max(seen.peak, ++seen.running);
    await nextTurn();
    seen.running--;
    if (text === 'throw') throw new Error('The lookup failed.');
    return text !== 'bad';
  };
  return { seen, check };
}

const LIBRARIES = {
  Zod: {
    object: z.object,
    text: (check) =>
      z
        .string()
        .refine(check)
        .transform((text) => text.toUpperCase()),
    list: z.array,
    record: (value) => z.record(z.string(), value),
    tuple: (rest) => z.tuple([z.string()], rest),
    catchall: (rest) => z.object({ k0: z.string() }).catchall(rest),
    wrap: (list) =>
      z.union([z.null(), list.min(1).transform((all) => all.toReversed())]).optional(),
    lazy: z.lazy,
    parse: (schema, data) => schema.parse(data),
  },
  Valibot: {
    object: v.objectAsync,
    text: (check) => v.pipeAsync(v.string(), v.checkAsync(check), v.toUpperCase()),
    list: v.arrayAsync,
    record: (value) => v.recordAsync(v.string(), value),
    tuple: (rest) => v.tupleWithRestAsync([v.string()], rest),
    catchall: (rest) => v.objectWithRestAsync({ k0: v.string() }, rest),
    wrap: (list) =>
      v.optionalAsync(
        v.unionAsync([
          v.null(),
          v.pipeAsync(
            list,
            v.minLength(1),
            v.transform((all) => all.toReversed()),
          ),
        ]),
      ),
    lazy: v.lazyAsync,
    parse: v.parseAsync,
  },
};

for (const [
  library,
  { object, text, list, record, tuple, catchall, wrap, lazy, parse },
] of Object.entries(LIBRARIES)) {
  describe(`async checks of ${library} on many members`, () => {
    const treeOf = (item) => {
      const Node = object({
        text: item,
        left: list(lazy(() => Node)),
        right: list(lazy(() => Node)),
      });
      return Node;
    };
    const validate = (schema, all) => serializer(object({ all: schema })).validate({ all });

    for (const [what, build, all, most = 64] of [
      ['a list of 200', list, texts(200)],
      ['a list of 2,000', list, texts(2000)],
      ['a record', record, keyed(texts(1500))],
      ["a tuple's rest", tuple, texts(1500)],
      ['undeclared keys', catchall, keyed(texts(1500))],
      ['a wrapped list', (item) => wrap(list(item)), texts(1500)],
      ['many short lists', (item) => list(list(item)), times(700, () => texts(2))],
      [
        'lists three deep',
        (item) => list(record(list(item))),
        times(12, () => keyed(times(12, () => texts(12)))),
      ],
      // Each of the 64 members in progress has ancestors, whose own text may still be in its check.
      ['a tree of lists of one', treeOf, tree(9), 128],
    ]) {
      it(`run a few at a time and once each in ${what}, with the library's own result`, async () => {
        const { seen, check } = watched();
        let calls = 0;
        const count = () => ++calls > 0;
        const result = await validate(build(text(check)), all);
        const expected = await parse(object({ all: build(text(count)) }), { all });

        expect(result).to.deep.equal(expected);
        expect(seen.calls).to.equal(calls);
        expect(seen.peak).to.be.within(2, most);
      });
    }

    it("keep the order of a record's keys", async () => {
      const all = keyed(texts(200));
      const result = await validate(record(text(watched().check)), all);
      expect(Object.keys(result.all)).to.eql(Object.keys(all));
    });

    it('report each issue at its path, in order', async () => {
      const item = text(watched().check);
      const all = texts(1500).with(3, 'bad').with(700, 1).with(1499, 'bad');
      const pathsOf = (prefix) => [3, 700, 1499].map((index) => `all.${prefix}${index}`);
      expect(await failingPaths(validate(list(item), all))).to.eql(pathsOf(''));
      expect(await failingPaths(validate(tuple(item), all))).to.eql(pathsOf(''));
      expect(await failingPaths(validate(record(item), keyed(all)))).to.eql(pathsOf('k'));
      expect(await failingPaths(validate(catchall(item), keyed(all)))).to.eql(pathsOf('k'));
      expect(await failingPaths(validate(list(list(item)), [[], all]))).to.eql(pathsOf('1.'));
    });

    it('stop at the limit on errors, and list the first', async () => {
      const { seen, check } = watched();
      const errors = await errorsOf(validate(list(text(check)), Array(5000).fill('bad')));
      expect(errors.all).to.have.keys(times(100, String));
      expect(seen.calls).to.be.below(200);
    });

    it('pass on an error that one throws, and start no more', async () => {
      const { seen, check } = watched();
      const error = await failureOf(validate(list(text(check)), texts(5000).with(70, 'throw')));
      expect(error.message).to.equal('The lookup failed.');
      expect(seen.running).to.equal(0);
      expect(seen.calls).to.be.below(200);
    });
  });
}

describe('a long Zod container', () => {
  it('checks no item of a list that is over its maximum', async function () {
    if (zodMinor < 6) this.skip();
    const { seen, check } = watched();
    const Tags = serializer(z.object({ all: z.array(z.string().refine(check)).max(10) }));
    expect(await failingPaths(Tags.validate({ all: texts(2000) }))).to.eql(['all']);
    expect(seen.calls).to.equal(0);
  });

  it('paces every kind of async step', async () => {
    for (const build of [
      (check) => z.string().superRefine(async (text) => void (await check(text))),
      (check) => z.string().check(async ({ value }) => void (await check(value))),
      (check) => z.string().transform(check),
      (check) => z.preprocess(check, z.boolean()),
      (check) => z.codec(z.string(), z.boolean(), { decode: check, encode: String }),
      (check) => z.custom(check).nullable(),
    ]) {
      const { seen, check } = watched();
      await serializer(z.object({ all: z.array(build(check)) })).validate({ all: texts(200) });
      expect(seen, String(build)).to.include({ calls: 200, peak: 64 });
    }
  });

  it('checks no value that a loose record passes through', async () => {
    const { seen, check } = watched();
    const Tags = serializer(
      z.object({ all: z.looseRecord(z.string().regex(/^k1$/), z.string().refine(check)) }),
    );
    const all = keyed(Array(2000).fill('bad').with(1, 'good'));
    expect(await Tags.validate({ all })).to.eql({ all });
    expect(seen.calls).to.equal(1);
  });
});

describe('a long Valibot list', () => {
  afterEach(() => v.deleteGlobalConfig());

  it('runs `checkItemsAsync` on a few items at a time', async () => {
    const { seen, check } = watched();
    const Tags = serializer(
      v.objectAsync({ all: v.pipeAsync(v.array(v.string()), v.checkItemsAsync(check)) }),
    );
    expect(await failingPaths(Tags.validate({ all: texts(2000).with(1500, 'bad') }))).to.eql([
      'all.1500',
    ]);
    expect(seen).to.include({ calls: 2000, peak: 64 });
  });

  it('keeps a fallback or a message that wraps it', async () => {
    const list = v.pipeAsync(v.arrayAsync(v.string()), v.maxLength(1));
    const validate = (all) => serializer(v.objectAsync({ all })).validate({ all: texts(2000) });
    expect(await validate(v.fallbackAsync(list, []))).to.eql({ all: [] });
    expect(await errorsOf(validate(v.message(list, 'Too long.')))).to.eql({ all: ['Too long.'] });
  });

  it('follows the global configuration', async () => {
    v.setGlobalConfig({ abortEarly: true });
    const Tags = serializer(v.objectAsync({ all: v.arrayAsync(v.number()) }));
    expect(await failingPaths(Tags.validate({ all: texts(2000) }))).to.eql(['all.0']);
  });
});
