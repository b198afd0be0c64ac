import { expect } from 'chai';
import fc from 'fast-check';
import { fit, formatMediaType, parseAccept, parseMediaType } from '../../lib/http/media-type.js';
import { headerText } from '../support/policies.js';
import { check } from '../support/property.js';

describe('reading a media type', () => {
  for (const [text, type, parameters] of [
    [' Application/JSON ', 'application/json', {}],
    ['application/vnd.a+json;Charset = UTF-8', 'application/vnd.a+json', { charset: 'UTF-8' }],
    ['a/b; x="1; y=2"; z=3', 'a/b', { x: '1; y=2', z: '3' }],
    ['a/b; x="say \\"hi\\" \\\\"', 'a/b', { x: 'say "hi" \\' }],
    ['a/b; x=1; X=2', 'a/b', { x: '1' }],
    ['a/b; x=; flag; y=a=b', 'a/b', { x: '', y: 'a=b' }],
    ['a/b; x="never closed', 'a/b', { x: 'never closed' }],
    ['multipart/form-data, boundary=x', 'multipart/form-data', { boundary: 'x' }],
    ['json', '', {}],
    ['', '', {}],
  ]) {
    it(`understands '${text}'`, () => {
      expect(parseMediaType(text)).to.eql({
        type,
        parameters: new Map(Object.entries(parameters)),
      });
    });
  }

  it('gives back whatever parameters were written', () => {
    const pair = fc.tuple(
      fc.stringMatching(/^[a-z][a-z\d_-]{0,5}$/),
      headerText('"', '\\', ';', ',', '=', 'a'),
    );
    check(
      fc.property(fc.array(pair), (pairs) => {
        const written = { type: 'a/b', parameters: new Map(pairs) };
        expect(parseMediaType(formatMediaType(written))).to.eql(written);
      }),
      300,
    );
  });
});

describe('reading Accept', () => {
  const summary = (header) => parseAccept(header).map(({ type, quality }) => `${type} ${quality}`);

  it('takes a header with no entries, or a lone star, for the widest range', () => {
    for (const header of ['', ' , ,', '*']) expect(summary(header)).to.eql(['*/* 1']);
  });

  it('splits at commas outside quotes', () => {
    expect(summary('a/b;x="1,\\",2";q=.5 ,c/d')).to.eql(['a/b 0.5', 'c/d 1']);
  });

  it('holds weights to their range, and ignores one that is no number', () => {
    expect(summary('a/a;q=7, b/b;q=-1, c/c;q=high')).to.eql(['a/a 1', 'b/b 0', 'c/c 1']);
  });

  it('finds at least one entry in any text, each with a weight from 0 to 1', () => {
    check(
      fc.property(headerText('a/b', ',', ';q=', '"', '\\', 'Infinity', '-', '0.5', '*'), (text) => {
        const entries = parseAccept(text);
        expect(entries).not.to.have.length(0);
        for (const { quality } of entries) expect(quality).to.be.within(0, 1);
      }),
      500,
    );
  });

  it('gets through long runs of the characters that could make it backtrack', () => {
    for (const run of [' ', '"', '\\', '"\\', ';', ';a', ' a', ';a ', '=', '; a="', 'a']) {
      expect(summary(`a/b;x=1;${run.repeat(100_000)}`)).to.eql(['a/b 1']);
    }
  });
});

describe('the fit of a range to a type', () => {
  it('ranks the type itself above its family, and that above everything', () => {
    const ranges = ['text/csv', 'text/*', '*/*', 'text/c', 'tex/*', '*/csv', ''];
    expect(ranges.map((range) => fit(range, 'text/csv'))).to.eql([3, 2, 1, 0, 0, 0, 0]);
  });
});
