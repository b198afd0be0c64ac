import { toJsonSchema } from '@valibot/to-json-schema';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { type } from 'arktype';
import { expect } from 'chai';
import { serializer } from 'koa-rest-framework';
import * as v from 'valibot';
import { z } from 'zod';

const fits = (schema, data) => addFormats(new Ajv2020()).validate(schema, data);

describe("a serializer's JSON Schema", () => {
  const valibot = v.object({
    id: v.number(),
    password: v.pipe(v.string(), v.minLength(3)),
    status: v.optional(v.string(), 'draft'),
  });

  for (const [library, schema] of Object.entries({
    Zod: z.object({
      id: z.number(),
      password: z.string().min(3),
      status: z.string().default('draft'),
    }),
    Valibot: valibot,
    ArkType: type({ id: 'number', password: 'string >= 3', status: 'string = "draft"' }),
  })) {
    describe(`from ${library}`, () => {
      const jsonSchema = schema === valibot ? toJsonSchema(valibot) : undefined;
      const Account = serializer(schema, { readOnly: ['id'], writeOnly: ['password'], jsonSchema });
      const password = { type: 'string', minLength: 3 };

      it('takes no read-only field, and requires none that has a default', () => {
        expect(Account.toJSONSchema('request')).to.deep.equal({
          type: 'object',
          properties: { password, status: { type: 'string', default: 'draft' } },
          required: ['password'],
        });
      });

      it('keeps the rules on PATCH, and neither requires nor fills in anything', () => {
        expect(Account.toJSONSchema('patch')).to.deep.equal({
          type: 'object',
          properties: { password, status: { type: 'string' } },
        });
      });

      it('shows no write-only field', () => {
        const { properties, required } = Account.toJSONSchema('response');

        expect(properties).to.have.keys('id', 'status');
        expect(required).to.include('id');
      });
    });
  }

  it('describes dates and big integers as the text that they travel as', async () => {
    const Event = serializer(z.object({ at: z.date(), size: z.bigint() }));
    const schema = Event.toJSONSchema('response');

    expect(fits(schema, await Event.represent({ at: new Date(0), size: 2n ** 60n }))).to.equal(
      true,
    );
    expect(fits(schema, { at: 'yesterday', size: '1' })).to.equal(false);
  });

  it('has computed fields in a response alone', () => {
    const Book = serializer(z.object({}), {
      computed: { typed: { schema: z.enum(['a']), get: () => 'a' }, untyped: () => 1 },
    });

    expect(Book.toJSONSchema('response').properties).to.deep.equal({
      typed: { type: 'string', enum: ['a'] },
      untyped: {},
    });
    expect(Book.toJSONSchema('request').properties).to.deep.equal({});
  });

  it('wants a nested object whole, even on PATCH, and allows null for it in a response', async () => {
    const Address = serializer(z.object({ id: z.int(), city: z.string() }), { readOnly: ['id'] });
    const Person = serializer(z.object({}), { nested: { address: Address } });

    expect(fits(Person.toJSONSchema('patch'), {})).to.equal(true);
    expect(fits(Person.toJSONSchema('patch'), { address: { city: 'Oslo' } })).to.equal(true);
    expect(fits(Person.toJSONSchema('patch'), { address: {} })).to.equal(false);
    expect(fits(Person.toJSONSchema('response'), await Person.represent({}))).to.equal(true);
  });

  it('stands alone, and is open where it holds itself', () => {
    const node = z.object({
      label: z.string().meta({ id: 'Label' }),
      get children() {
        return z.array(node);
      },
    });
    const schema = serializer(node).toJSONSchema('request');

    expect(JSON.stringify(schema)).not.to.include('$');
    expect(fits(schema, { label: 'a', children: [{ label: 'b', children: [] }] })).to.equal(true);
    expect(fits(schema, { label: 'a', children: [{ label: 7, children: [] }] })).to.equal(false);
  });

  it('keeps members and data that are named as keywords', () => {
    const link = z.object({ id: z.string(), $ref: z.string() }).default({ id: 'a', $ref: 'b' });

    const { properties } = serializer(z.object({ link })).toJSONSchema('request');

    expect(properties.link.properties).to.have.keys('id', '$ref');
    expect(properties.link.default).to.deep.equal({ id: 'a', $ref: 'b' });
  });

  it("drops a library's read-only label, and the bounds that every integer has", () => {
    const Tagged = serializer(
      z.object({ tags: z.array(z.int()).readonly(), stars: z.int().max(5) }),
    );

    expect(Tagged.toJSONSchema('request').properties).to.deep.equal({
      tags: { type: 'array', items: { type: 'integer' } },
      stars: { type: 'integer', maximum: 5 },
    });
  });
});
