// Values that JSON, JavaScript and databases disagree about.

import { expect } from 'chai';
import { MemorySource, serializer } from 'koa-rest-framework';
import { z } from 'zod';
import { zodMinor } from '../support/installed.js';
import { serve, viewOf } from '../support/views.js';
import { failingPaths, serving, validating } from './support.js';

describe('text that cannot be stored', () => {
  const Note = serializer(z.object({ title: z.string(), extra: z.json().optional() }));
  const post = (text) => validating(Note).post('/').type('json').send(text);

  for (const text of ['{"title":"\\ud83d"}', '{"title":"\\ude00a"}', '{"title":"a\\u0000"}']) {
    it(`is a 400 on its field: ${text}`, async () => {
      const { body } = await post(text).expect(400);
      expect(body.title).to.deep.equal([
        'This text holds a NUL character, or half of a surrogate pair.',
      ]);
    });
  }

  it('is refused in a form', async () => {
    const { body } = await validating(Note).post('/').type('form').send('title=%00').expect(400);
    expect(body).to.have.keys('title');
  });

  it('is refused deep in free JSON, as a value or as a key', async () => {
    const data = { title: 'a', extra: { list: ['\0'], '\ud83d': 1 } };
    expect(await failingPaths(Note.validate(data))).to.deep.equal(['extra.list.0', 'extra.\ud83d']);
  });

  it('does not include a whole surrogate pair', async () => {
    await post('{"title":"\\ud83d\\ude00"}').expect(200, { title: '😀' });
  });
});

describe('a 64-bit id', () => {
  const Item = serializer(z.object({ id: z.bigint() }));
  const client = () => serving(new MemorySource([], { fields: { id: 'bigint' } }), Item);

  it('is stored and fetched exactly, as a string', async () => {
    const [items, item] = [client(), { id: '9007199254740993' }];
    await items.post('/items/').send(item).expect(201, item);
    await items.get('/items/9007199254740993/').expect(200, item);
    await items.get('/items/9007199254740992/').expect(404);
  });

  it('is refused, not rounded, as a bare number', async () => {
    await client().post('/items/').type('json').send('{"id":9007199254740993}').expect(400);
  });

  it("is refused if another's parser has rounded it already", async () => {
    for (const id of [z.bigint(), z.coerce.bigint(), z.int()]) {
      const validated = serializer(z.object({ id })).validate(
        JSON.parse('{"id":9007199254740993}'),
      );
      expect(await failingPaths(validated)).to.deep.equal(['id']);
    }
  });

  it('may be a bare number while that is exact', async () => {
    expect(await Item.validate({ id: 7 })).to.deep.equal({ id: 7n });
  });

  it('is refused if it is no whole number', async () => {
    for (const id of ['1.5', '', '0x10', '1e3', 1.5, true]) {
      expect(await failingPaths(Item.validate({ id }))).to.deep.equal(['id']);
    }
  });

  it('can have a default', async () => {
    const define = () => serializer(z.object({ hits: z.bigint().default(0n) }));
    if (zodMinor < 5) expect(define).to.throw('needs Zod 4.5');
    else expect(await define().validate({})).to.deep.equal({ hits: 0n });
  });

  it('is rendered as a string when a handler returns it', async () => {
    const { client } = serve(viewOf(() => ({ id: 9007199254740993n })));
    await client.get('/').expect(200, '{"id":"9007199254740993"}');
  });
});

describe('a date', () => {
  const Event = serializer(z.object({ at: z.date() }));

  it('arrives as ISO text, and leaves as ISO text in UTC', async () => {
    const values = await Event.validate({ at: '2030-01-31T14:00:00+02:00' });
    expect(values).to.deep.equal({ at: new Date('2030-01-31T12:00:00Z') });
    expect(await Event.represent(values)).to.deep.equal({ at: '2030-01-31T12:00:00.000Z' });
  });

  it('is refused if it is not real, or not ISO text', async () => {
    for (const at of ['2030-02-30T00:00:00Z', 'January 1', '', 0, null]) {
      expect(await failingPaths(Event.validate({ at }))).to.deep.equal(['at']);
    }
  });

  it('leaves a number alone where the field takes either', async () => {
    const Either = serializer(z.object({ at: z.union([z.date(), z.number()]) }));
    expect(await Either.validate({ at: 5 })).to.deep.equal({ at: 5 });
  });
});
