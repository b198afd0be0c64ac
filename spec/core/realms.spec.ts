import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { MemorySource } from 'koa-rest-framework';
import { isPlainObject } from '../../lib/core/objects.js';
import * as realms from '../../lib/core/realms.js';

describe('values from another realm', () => {
  const KINDS = [
    [realms.isDate, 'new Date()'],
    [realms.isError, 'new RangeError()'],
    [realms.isBytes, 'new Uint8Array(1)'],
    [realms.isNativePromise, 'Promise.resolve()'],
    [isPlainObject, '({ then() {} })'],
  ] as const;
  const OTHERS = ['[]', 'new (class {})()', 'new Uint16Array(1)', 'null', '"text"'];

  for (const [isKind, code] of KINDS) {
    it(`${isKind.name} accepts ${code}, and no other kind`, () => {
      const all = [...KINDS.map(([, each]) => each), ...OTHERS];

      expect(all.filter((each) => isKind(runInNewContext(each)))).to.eql([code]);
    });
  }

  it('have no text unless they have a toString of their own', () => {
    const values = runInNewContext(
      '[{}, new (class {})(), { toString: () => "a" }, new Date(), 1]',
    );

    expect(Array.from(values, realms.hasNoText)).to.eql([true, true, false, false, false]);
  });

  it('are compared as Dates by a MemorySource', async () => {
    const source = new MemorySource(runInNewContext('[{ at: new Date(1) }, { at: new Date(3) }]'));

    expect(await source.count({ where: { at__gt: runInNewContext('new Date(2)') } })).to.equal(1);
  });

  it('are not what clone returns, even where structuredClone makes them', () => {
    const original = globalThis.structuredClone;
    const row = runInNewContext(`
      const row = JSON.parse('{ "__proto__": 1 }');
      Object.assign(row, { list: [new Date(1)], map: new Map([[1, new Set([{}])]]), self: row })`);
    globalThis.structuredClone = () => row;
    let copy;
    try {
      copy = realms.clone({});
    } finally {
      globalThis.structuredClone = original;
    }

    expect(copy.list).to.be.instanceOf(Array);
    expect(copy.list[0]).to.be.instanceOf(Date);
    expect([...copy.map.get(1)][0]).to.be.instanceOf(Object);
    expect(copy.self).to.equal(copy);
    expect(Object.keys(copy)).to.eql(['__proto__', 'list', 'map', 'self']);
  });
});
