import { expect } from 'chai';
import { ImproperlyConfigured, compileQuery, compileSelection } from 'koa-rest-framework';

const sourceOf = (field) => ({ field: (name) => (name === 'x' ? field : undefined) });

/** What a source is asked to compare with; undefined if the condition can never hold. */
const read = (field, x) => compileSelection(sourceOf(field), { where: { x } }).all[0].value;

const READINGS = {
  integer: [['-12', -12], ['007', 7], ['1.0'], ['1e3'], [' 1'], ['0x10'], ['-9007199254740993']],
  number: [['1.5', 1.5], ['-.5e1', -5], ['1e999'], ['NaN'], [Infinity], ['']],
  bigint: [['9223372036854775807', 2n ** 63n - 1n], ['9223372036854775808'], [2 ** 53 + 2]],
  decimal: [['12.50', '12.50'], [1.5, '1.5'], ['1,5']],
  boolean: [['TRUE', true], ['0', false], ['maybe']],
  string: [[7, '7'], ['a\0'], ['\ud83d'], [{}]],
  date: [['2028-02-29', '2028-02-29'], ['2030-02-29'], ['0000-01-01'], [new Date(NaN)]],
  datetime: [
    ['2030-01-31', '2030-01-31T00:00:00.000Z'],
    ['2030-01-31 12:00:00.1234567+05:30', '2030-01-31T06:30:00.123456Z'],
    ['2030-01-31T12:00 02:00', '2030-01-31T10:00:00.000Z'],
    ['2030-01-31T24:00'],
    ['9999-12-31T23:59:59-01:00'],
    [1_900_000_000_000],
  ],
  uuid: [['ABCDEF00-0000-0000-0000-000000000000', 'abcdef00-0000-0000-0000-000000000000'], ['1']],
};

describe('compiling a query', () => {
  for (const [type, readings] of Object.entries(READINGS)) {
    it(`passes on only what a field of the type ${type} can hold`, () => {
      const values = readings.map(([given]) => read({ type }, given));

      expect(values).to.eql(readings.map(([, expected]) => expected));
    });
  }

  it("holds a value to the field's size and choices", () => {
    const sized = [-32769, -32768, 32767, 32768].map((x) => read({ type: 'integer', bits: 16 }, x));
    const chosen = ['a', 'b'].map((x) => read({ type: 'string', choices: ['a'] }, x));

    expect(sized).to.eql([undefined, -32768, 32767, undefined]);
    expect(chosen).to.eql(['a', undefined]);
  });

  it('lets every row differ from text that is no value of the type', () => {
    const { all } = compileSelection(sourceOf({ type: 'integer' }), { where: { x__ne: 'abc' } });

    expect(all).to.eql([{ all: [] }]);
  });

  it('reduces the conditions and the search to one tree', () => {
    const search = { terms: ['b'], fields: ['^x'] };
    const query = { where: { x__gt: 'a' }, search, order: ['-x'], limit: 5 };

    expect(compileQuery(sourceOf({ type: 'string' }), query)).to.eql({
      condition: {
        all: [
          { field: 'x', lookup: 'gt', value: 'a' },
          { any: [{ field: 'x', lookup: 'istartswith', value: 'b' }] },
        ],
      },
      order: [{ field: 'x', descending: true }],
      offset: 0,
      limit: 5,
    });
  });

  const MISTAKES = {
    'a field that the source lacks': [{ where: { y: 1 } }, '"y"'],
    'a misspelt lookup': [{ where: { x__gtee: 1 } }, '"x__gtee"'],
    'an order by a field that the source lacks': [{ order: ['-y'] }, '"y"'],
    'conditions outside "where"': [{ x: 1 }, 'no option "x"'],
    'an undefined value at any depth': [{ where: { $or: [{ x: undefined }] } }, 'undefined'],
    'a promise of conditions': [{ where: Promise.resolve({ x: 1 }) }, '"where"'],
    'a Map of conditions, which would match every row': [{ where: new Map([['x', 1]]) }, '"where"'],
    'one value for "in"': [{ where: { x__in: 1 } }, 'needs a list'],
    'an isnull that is neither true nor false': [{ where: { x__isnull: 'abc' } }, 'true or false'],
    'a promise for "ne"': [{ where: { x__ne: Promise.resolve(1) } }, 'Add an await'],
    'a list for "ne"': [{ where: { x__ne: [1] } }, 'can be compared'],
    'an object for "ne"': [{ where: { x__ne: { id: 1 } } }, 'can be compared'],
    'NaN for "ne"': [{ where: { x__ne: NaN } }, 'can be compared'],
    'an invalid Date for "ne"': [{ where: { x__ne: new Date(NaN) } }, 'can be compared'],
    'a negative limit': [{ limit: -1 }, '"limit"'],
    'an offset that is not whole': [{ offset: 0.5 }, '"offset"'],
  };
  for (const [mistake, [query, message]] of Object.entries(MISTAKES)) {
    it(`refuses ${mistake}`, () => {
      const compile = () => compileQuery(sourceOf({ type: 'integer' }), query);

      expect(compile).to.throw(ImproperlyConfigured, message);
    });
  }

  it('refuses to compare, or to sort by, a field of no known type', () => {
    for (const query of [{ where: { x: 1 } }, { order: ['x'] }]) {
      const compile = () => compileQuery(sourceOf({ type: 'other' }), query);

      expect(compile).to.throw(ImproperlyConfigured, 'cannot be compared');
    }
  });

  it('refuses a limit on a delete, rather than delete more than was meant', () => {
    const compile = () => compileSelection(sourceOf({ type: 'integer' }), { where: {}, limit: 1 });

    expect(compile).to.throw(ImproperlyConfigured, '"limit"');
  });
});
