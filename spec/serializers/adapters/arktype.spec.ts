import { type } from 'arktype';
import { expect } from 'chai';
import { ImproperlyConfigured, serializer } from 'koa-rest-framework';
import { behavesAsASerializer } from './library-behaviour.js';
import { UNKNOWN, errorsOf, failingPaths } from '../support.js';

describe('a serializer of an ArkType schema', () => {
  behavesAsASerializer(
    type({
      id: 'number.integer',
      title: type('string.trim').to('string <= 5'),
      live: 'boolean = true',
      'at?': 'Date',
      'big?': 'bigint',
      'lines?': type({ sku: 'string', n: 'number' }).array(),
    }),
  );

  it('refuses undeclared keys if the schema does', async () => {
    const Strict = serializer(type({ '+': 'reject', a: 'string' }));
    expect(await errorsOf(Strict.validate({ a: '', b: 1 }))).to.deep.equal({ b: UNKNOWN });
  });

  describe('with a rule on the object itself', () => {
    const Range = type({ low: 'number', high: 'number' }).narrow(({ low, high }) => low <= high);

    it('validates a PATCH on top of the stored row, and gives only what was sent', async () => {
      const context = { instance: { low: 5, high: 9 } };
      expect(await serializer(Range).validatePartial({ high: 6 }, context)).to.deep.equal({
        high: 6,
      });
      const paths = await failingPaths(serializer(Range).validatePartial({ high: 4 }, context));
      expect(paths).to.deep.equal(['non_field_errors']);
    });

    it('cannot have a required field that is read-only', () => {
      expect(() => serializer(Range, { readOnly: ['low'] })).to.throw(
        ImproperlyConfigured,
        'Make that field optional',
      );
    });
  });
});
