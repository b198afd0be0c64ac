import { type } from 'arktype';
import { expect } from 'chai';
import { serializer } from 'koa-rest-framework';
import * as v from 'valibot';
import { z } from 'zod';
import { errorsOf } from './support.js';

const SECRET = 'Stored-"hash"-0123456789';
const INVALID = ['The stored value is not valid. Send a new one.'];
const CONFLICT = ['This is not valid together with the stored values.'];

const patch = (schema, data, stored = {}, options = {}) =>
  serializer(schema, { writeOnly: ['pin'], ...options }).validatePartial(data, {
    instance: { name: 'Ann', pin: SECRET, ...stored },
  });
const zodUser = (pin = z.string()) => z.object({ name: z.string(), pin });
const valibotUser = (pin, ...steps) => v.pipe(v.object({ name: v.string(), pin }), ...steps);
const arkUser = (pin = 'string') => type({ name: 'string', pin });
const quoting =
  (text, path = []) =>
  (row, context) =>
    context.addIssue({ code: 'custom', message: text(row), path });

describe('a stored write-only value', () => {
  for (const [library, schema] of Object.entries({
    Zod: zodUser(z.string().max(4)).readonly(),
    Valibot: valibotUser(v.pipe(v.string(), v.digits()), v.readonly()),
    ArkType: arkUser('string.digits').narrow(() => true),
  })) {
    it(`is not described when it fails a whole schema of ${library}`, async () => {
      expect(await errorsOf(patch(schema, {}))).to.eql({ pin: INVALID });
      expect(await patch(schema, { pin: '1234' })).to.eql({ pin: '1234' });
    });
  }

  it('does not lend its keys to the path of an error', async () => {
    const schema = valibotUser(v.record(v.string(), v.number()), v.readonly());
    const errors = await errorsOf(patch(schema, {}, { pin: { [SECRET]: 'x' } }));
    expect(errors).to.eql({ pin: INVALID });
  });

  for (const [what, pin, text] of [
    ['text', SECRET, ({ pin }) => `Not ${pin}.`],
    ['text in capitals', SECRET, ({ pin }) => pin.toUpperCase()],
    ['the start of text', SECRET, ({ pin }) => pin.slice(0, 14)],
    ['JSON', 'a"b\nc', JSON.stringify],
    ['a short number', 42, ({ pin }) => `Not ${pin}.`],
    ['a member', { codes: ['s3cret'] }, ({ pin }) => pin.codes[0]],
    ['a date', new Date(0), ({ pin }) => String(pin)],
  ]) {
    it(`is not quoted by a refinement as ${what}, split or whole`, async () => {
      const schema = zodUser(z.unknown()).superRefine(quoting(text, ['name']));
      for (const each of [schema, schema.readonly()]) {
        expect(await errorsOf(patch(each, { name: 'Bo' }, { pin }))).to.eql({ name: CONFLICT });
      }
    });
  }

  it("is not quoted by Valibot's `rawCheck` or ArkType's `narrow`", async () => {
    const raw = v.rawCheck(({ dataset, addIssue }) => addIssue({ input: btoa(dataset.value.pin) }));
    expect(await errorsOf(patch(valibotUser(v.string(), raw), {}))).to.eql({
      non_field_errors: CONFLICT,
    });
    const narrowed = arkUser().narrow((_, context) => context.mustBe('consistent'));
    expect(await errorsOf(patch(narrowed, {}))).to.eql({
      non_field_errors: ['must be consistent'],
    });
  });

  it('is seen by rules across fields, whose own messages are kept', async () => {
    const differs = ({ name, pin }) => name !== pin;
    const text = 'The stored hash may not be the name.';
    for (const schema of [
      zodUser().refine(differs, { message: text, path: ['pin'] }),
      zodUser()
        .refine(differs, { message: text, path: ['pin'] })
        .readonly(),
      valibotUser(v.string(), v.forward(v.check(differs, text), ['pin'])),
    ]) {
      expect(await errorsOf(patch(schema, { name: SECRET }))).to.eql({ pin: [text] });
      expect(await patch(schema, { name: 'Bo' })).to.eql({ name: 'Bo' });
    }
  });

  it('is not confirmed by the answer to a right guess', async () => {
    const schema = v.pipe(
      v.object({ name: v.pipe(v.string(), v.email()), pin: v.string() }),
      v.readonly(),
    );
    const answer = (pin) => errorsOf(patch(schema, { name: 'guess' }, { pin }));
    expect(await answer('guess')).to.eql(await answer('other'));

    const trimmed = z.object({ name: z.string().trim(), pin: z.enum(['guess']) }).readonly();
    expect(await patch(trimmed, { name: ' guess ' }, { pin: 'guess' })).to.eql({ name: 'guess' });
  });

  it('is not copied into a field that is shown', async () => {
    const schema = zodUser().overwrite((row) => ({ ...row, name: row.name || `(${row.pin})` }));
    expect(await errorsOf(patch(schema, { name: '' }))).to.eql({
      name: ['The result would reveal a stored value that is never shown.'],
    });
    expect(await patch(schema, { name: 'Bo' })).to.eql({ name: 'Bo' });
  });
});

describe('other stored values that are never shown', () => {
  const quotingAll = (shape) =>
    zodUser()
      .extend(shape)
      .superRefine(quoting((row) => JSON.stringify({ ...row, pin: undefined })));

  it('do not reach the schema if they are undeclared columns', async () => {
    const errors = await errorsOf(patch(quotingAll({}), {}, { salt: 'pepper' }));
    expect(errors).to.eql({ non_field_errors: ['{"name":"Ann"}'] });
  });

  it('are not quoted if they are undeclared members', async () => {
    const schema = quotingAll({ card: z.object({ brand: z.string() }) });
    const errors = await errorsOf(patch(schema, {}, { card: { brand: 'a', number: '4000111' } }));
    expect(errors).to.eql({ non_field_errors: CONFLICT });
  });

  it('are not quoted if they are write-only in a nested serializer', async () => {
    const nested = { friends: [serializer(zodUser(), { writeOnly: ['pin'] })] };
    const stored = { friends: [{ name: 'Bo', pin: 'theirs' }] };
    const errors = await errorsOf(patch(quotingAll({}), {}, stored, { nested }));
    expect(errors).to.eql({ non_field_errors: CONFLICT });
  });
});
