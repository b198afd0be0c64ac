import { expect } from 'chai';
import { withFastSpreads } from '../../scripts/fast-spreads.js';

const run = (code) => new Function(code)();

describe("the build's rewrite of object spreads", () => {
  it('changes only the literals that start with a spread and go on', () => {
    const code = '({ a, ...b } = { ...c }); f({ d, ...e }, "{ ...f, g }", [...h, i]);';
    expect(withFastSpreads(code)).to.equal(code);
    expect(withFastSpreads('f({ ...a, b: { ...c, d } })').match(/__proto__/g)).to.have.length(2);
  });

  it('keeps what each means, for a member named __proto__ too', () => {
    const code = `const a = JSON.parse('{"z":1,"__proto__":{"admin":true}}'); return { ...a, y: 2 };`;
    const [before, after] = [run(code), run(withFastSpreads(code))];

    expect(Object.entries(after)).to.eql(Object.entries(before));
    expect(Object.getPrototypeOf(after)).to.equal(Object.prototype);
  });
});
