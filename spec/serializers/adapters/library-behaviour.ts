import { expect } from 'chai';
import { serializer } from 'koa-rest-framework';
import { REQUIRED, UNKNOWN, errorsOf, failingPaths } from '../support.js';

/**
 * What must hold with every schema library. The schema has `id` (integer), `title` (trimmed, at most
 * 5), `live` (default true), and optional `at` (Date), `big` (bigint) and `lines` ({ sku, n }[]).
 */
export function behavesAsASerializer(schema) {
  const Post = serializer(schema, { readOnly: ['id'] });
  const line = { sku: 'a', n: 1 };

  it('transforms, fills defaults, and drops read-only and unknown input at every depth', async () => {
    const values = await Post.validate({
      id: 'x',
      title: ' Hi ',
      extra: 1,
      lines: [{ ...line, extra: 1 }],
    });
    expect(values).to.deep.equal({ title: 'Hi', live: true, lines: [line] });
  });

  it('reports every error in the usual shape', async () => {
    const errors = await errorsOf(Post.validate({ live: 1, lines: [line, { n: 1 }, 'x'] }));
    expect(errors).to.have.keys('title', 'live', 'lines');
    expect(errors.title).to.deep.equal(REQUIRED);
    expect(errors.lines).to.have.keys('1', '2');
    expect(errors.lines[1]).to.deep.equal({ sku: REQUIRED });
    expect(errors.lines[2]).to.have.keys('non_field_errors');
  });

  it('fills no default on a PATCH, and keeps the constraints', async () => {
    expect(await Post.validatePartial({ title: 'Hi' })).to.deep.equal({ title: 'Hi' });
    expect(await failingPaths(Post.validatePartial({ title: 'Too long' }))).to.deep.equal([
      'title',
    ]);
  });

  it('reads form values', async () => {
    const form = { title: '12', live: 'off', lines: JSON.stringify(line), at: '' };
    expect(await Post.validate(form, { coerce: true })).to.deep.equal({
      title: '12',
      live: false,
      lines: [line],
    });
  });

  it('takes and shows dates and big integers as text', async () => {
    const sent = { at: '2030-01-31T12:00:00.000Z', big: '9007199254740993' };
    const values = await Post.validatePartial(sent);
    expect(values).to.deep.equal({ at: new Date(sent.at), big: 9007199254740993n });
    expect(await Post.represent(values)).to.deep.equal(sent);
  });

  it('refuses unknown fields on request', async () => {
    const Strict = serializer(schema, { unknownFields: 'refuse' });
    const errors = await errorsOf(Strict.validatePartial({ a: 1, lines: [{ ...line, b: 1 }] }));
    expect(errors).to.deep.equal({ a: UNKNOWN, lines: { 0: { b: UNKNOWN } } });
  });

  it('shows declared fields only, at every depth', async () => {
    const shown = await Post.represent({ id: 1, hash: 'h', lines: [{ ...line, cost: 2 }] });
    expect(shown).to.deep.equal({ id: 1, lines: [line] });
  });

  it('validates every item of a long list', async () => {
    const lines = Array(5000).fill(line);
    expect(await Post.validatePartial({ lines })).to.deep.equal({ lines });
    const paths = await failingPaths(
      Post.validatePartial({ lines: [{ n: 1 }, ...lines, { sku: 'a' }] }),
    );
    expect(paths).to.deep.equal(['lines.0.sku', 'lines.5001.n']);
  });

  it('stops looking once it has more errors than it lists', async () => {
    const errors = await errorsOf(Post.validatePartial({ lines: Array(300_000).fill({}) }));
    expect(errors.lines).to.have.keys(Array.from({ length: 50 }, (_, index) => String(index)));
    expect(errors.non_field_errors[0]).to.match(
      /^Only 100 errors are listed. There are at least \d more/,
    );
  });
}
