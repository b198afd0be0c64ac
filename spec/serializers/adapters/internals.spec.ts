// Pins each undocumented part of a library that its adapter uses, so that an upgrade names what broke.

import { type } from 'arktype';
import { expect } from 'chai';
import * as v from 'valibot';
import { z } from 'zod';
import { zodMinor } from '../../support/installed.js';

const messageOf = (schema, value) => schema['~standard'].validate(value).issues[0].message;

describe("Zod's internals", () => {
  const [a, b] = [z.string(), z.number()];

  it('keep child schemas under known keys of `_zod.def`', () => {
    const cases = [
      [z.array(a), { element: a }],
      [z.record(a, b), { keyType: a, valueType: b }],
      [z.tuple([a], b), { rest: b }],
      [z.object({}).catchall(a), { type: 'object', catchall: a }],
      [a.optional(), { innerType: a }],
      [z.pipe(a, b), { in: a, out: b }],
      [z.intersection(a, b), { left: a, right: b }],
      [z.date(), { type: 'date' }],
      [z.bigint(), { type: 'bigint' }],
    ];
    for (const [schema, members] of cases) expect(schema._zod.def).to.include(members);
    expect(z.union([a, b])._zod.def.options).to.have.ordered.members([a, b]);
    expect(z.tuple([a, b])._zod.def.items).to.have.ordered.members([a, b]);
    expect(z.object({ a })._zod.def.shape.a).to.equal(a);
  });

  it("cache the result of a lazy schema's `getter` as `_cachedInner`", function () {
    // Older ones keep it outside the definition, where a clone does not inherit it.
    if (zodMinor < 4) this.skip();
    const getter = () => a;
    const lazy = z.lazy(getter);
    lazy.parse('');
    expect(lazy._zod.def).to.include({ type: 'lazy', getter, _cachedInner: a });
  });

  it("list an object's checks, each with its kind", () => {
    const checked = z
      .object({})
      .refine(() => true)
      .overwrite((value) => value);
    const kinds = checked._zod.def.checks.map(({ _zod }) => _zod.def.check);
    expect(kinds).to.deep.equal(['custom', 'overwrite']);
  });

  it('let `clone` build an object from a definition alone', () => {
    const original = z.strictObject({ a, b }).refine(() => false);
    const clone = original.clone({ type: 'object', shape: { a } });
    expect(clone.parse({ a: '', c: 1 })).to.deep.equal({ a: '' });
  });

  it('tell an optional field from one with a default', () => {
    expect([a.optional()._zod.optin, a.optional()._zod.optout]).to.eql(['optional', 'optional']);
    expect(a.default('')._zod.optout).not.to.equal('optional');
  });

  it("call each member's `run` synchronously, with the context, and collect issues in between", async () => {
    const member = z.string();
    const list = z.array(member);
    const [runMember, runList] = [member._zod.run, list._zod.run];
    const seen = [];
    let issues;
    list._zod.run = (payload, context) => {
      ({ issues } = payload);
      const result = runList(payload, context);
      seen.push('returned');
      return result;
    };
    member._zod.run = (payload, context) => {
      seen.push([issues.length, context.maxIssues]);
      return runMember(payload, context);
    };

    await list.safeParseAsync([1, 2], { maxIssues: 7 });

    expect(seen).to.deep.equal([[0, 7], [1, 7], 'returned']);
  });

  it("visit a container's members in `_zod.parse`, which runs no refinement", () => {
    const list = z.array(a).refine(() => false);
    const issuesOf = (value) => list._zod.parse({ value, issues: [] }, {}).issues;
    expect([issuesOf(['']).length, issuesOf([1, 2]).length]).to.deep.equal([0, 2]);
  });

  it('skip refinements after an issue with `continue: false`', () => {
    const schema = a
      .check(({ issues }) => void issues.push({ code: 'custom', message: '1', continue: false }))
      .refine(() => false, '2');
    expect(schema.safeParse('').error.issues.map(({ message }) => message)).to.deep.equal(['1']);
  });

  it('word a missing value in known ways', () => {
    expect(messageOf(z.object({ a }), {})).to.match(/^Invalid input/);
    expect(messageOf(z.object({ a: z.enum(['x', 'y']) }), {})).to.match(/^Invalid option/);
  });
});

describe("Valibot's internals", () => {
  const [a, b] = [v.string(), v.number()];

  it('keep child schemas under known properties', () => {
    const getter = () => a;
    const cases = [
      [v.array(a), { type: 'array', item: a }],
      [v.record(a, b), { type: 'record', value: b }],
      [v.nullable(a), { type: 'nullable', wrapped: a }],
      [v.exactOptional(a), { type: 'exact_optional', wrapped: a }],
      [v.lazy(getter), { getter }],
      [v.literal(1), { type: 'literal', literal: 1 }],
      [v.fallback(b, 1), { fallback: 1 }],
      [v.looseObject({}), { type: 'loose_object' }],
      [v.strictObject({}), { type: 'strict_object' }],
      [v.objectWithRest({}, b), { rest: b, reference: v.objectWithRest }],
    ];
    for (const [schema, members] of cases) expect(schema).to.include(members);
    expect(v.object({ a }).entries.a).to.equal(a);
    expect(v.tuple([a, b]).items).to.have.ordered.members([a, b]);
    expect(v.union([a, b]).options).to.have.ordered.members([a, b]);
  });

  it('list the steps of a `pipe`, each with its kind and type', () => {
    const { pipe } = v.pipe(a, v.email(), v.title(''), v.transform(Number));
    expect(pipe.map((step) => `${step.kind} ${step.type}`)).to.deep.equal([
      'schema string',
      'validation email',
      'metadata title',
      'transformation transform',
    ]);
  });

  it('run one action on a dataset with `~run`', () => {
    const run = (value) => v.check(Boolean, 'Falsy.')['~run']({ typed: true, value }, {});
    expect(run(1).issues).to.equal(undefined);
    expect(run(0).issues[0].message).to.equal('Falsy.');
  });

  it('tell a schema from one that wraps it by the source of `~run`', () => {
    const list = v.arrayAsync(a);
    const pipe = v.pipeAsync(list, v.minLength(1));
    expect(String(list['~run'])).to.include('this.item');
    expect(String(pipe['~run'])).to.include('.abortPipeEarly');
    for (const wrapper of [
      v.fallbackAsync(pipe, []),
      v.config(pipe, {}),
      v.message(pipe, ''),
      v.cacheAsync(pipe),
    ]) {
      expect(String(wrapper['~run'])).not.to.match(/this\.item|abortPipeEarly/);
    }
  });

  it('read `lang` once for each issue, and `abortEarly` before going on', () => {
    let count = 0;
    const config = {
      get lang() {
        return void count++;
      },
      get abortEarly() {
        return count >= 3;
      },
    };
    expect(v.array(a)['~run']({ value: Array(9).fill(1) }, config).issues).to.have.length(3);
  });

  it('word a missing value in known ways', () => {
    expect(messageOf(v.object({ a }), {})).to.match(/^Invalid key/);
    expect(messageOf(v.tuple([a]), [])).to.match(/^Invalid type/);
  });
});

describe("ArkType's internals", () => {
  const Item = type({ a: 'string' });

  it('reveal a `narrow` or a `pipe` on an object in `json`', () => {
    expect(Item.json).not.to.have.any.keys('predicate', 'morphs');
    expect(Item.narrow(() => true).json).to.have.property('predicate');
    expect(Item.pipe((value) => value).json).to.have.property('morphs');
  });

  it('pass a morph the traversal, and read its `failFast` after each issue', () => {
    let branches;
    const limit = (value, traversal) => {
      branches = [...traversal.branches];
      Object.defineProperty(traversal, 'failFast', { get: () => traversal.errors.count >= 3 });
      return value;
    };
    const limited = Item.$.type('unknown').pipe(limit, Item.array());

    expect(limited(Array(9).fill({})).count).to.equal(3);
    expect(branches).to.deep.equal([]);
  });

  it("fail fast by default only within a union's `branches`", () => {
    const seen = [];
    const observe = (value, traversal) => {
      seen.push(traversal.failFast);
      traversal.branches.push({});
      seen.push(traversal.failFast);
      traversal.branches.pop();
      return value;
    };
    type('unknown').pipe(observe)(1);
    expect(seen).to.deep.equal([false, true]);
  });

  it('word a missing value in a known way', () => {
    expect(messageOf(Item, {})).to.match(/\(was missing\)$/);
  });
});
