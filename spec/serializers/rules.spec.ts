import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import {
  ImproperlyConfigured,
  PermissionDenied,
  ValidationError,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { errorsOf, failingPaths, failureOf, validating } from './support.js';

const Stay = z.object({ start: z.int(), end: z.int(), coupon: z.string().trim().optional() });
const refuse = (errors) => () => {
  throw new ValidationError(errors);
};

describe("a field's rule", () => {
  it('is awaited, and sees the validated value and the request', async () => {
    async function coupon(value, { request }) {
      await tick();
      if (value !== request.get('X-Coupon')) throw new ValidationError('Not yours.');
    }
    const client = validating(serializer(Stay, { rules: { coupon } }));
    const post = (mine) =>
      client.post('/').set('X-Coupon', mine).send({ start: 1, end: 2, coupon: ' A ' });

    await post('A').expect(200);
    await post('B').expect(400, { coupon: ['Not yours.'] });
  });

  it('runs although other fields fail, but not on a value that is invalid or absent', async () => {
    const rules = { start: refuse('Rule.'), end: refuse('Rule.'), coupon: refuse('Rule.') };
    const errors = await errorsOf(serializer(Stay, { rules }).validate({ start: 0, end: 'x' }));
    expect(errors).to.have.keys('start', 'end');
    expect(errors.start).to.deep.equal(['Rule.']);
    expect(errors.end).not.to.include('Rule.');
  });

  it('lets any other error through', async () => {
    const denied = new PermissionDenied();
    const Denying = serializer(Stay, { rules: { start: () => Promise.reject(denied) } });
    expect(await failureOf(Denying.validatePartial({ start: 1 }))).to.equal(denied);
  });

  it('never passes by returning false or a message', async () => {
    for (const answer of [false, 'Too early.']) {
      const Answering = serializer(Stay, { rules: { start: () => answer } });
      const error = await failureOf(Answering.validatePartial({ start: 1 }));
      expect(error).to.be.instanceOf(ImproperlyConfigured);
    }
  });

  it('refuses even with an error that has no messages', async () => {
    const Terse = serializer(Stay, { rules: { start: refuse([]) } });
    expect(await failingPaths(Terse.validatePartial({ start: 1 }))).to.deep.equal(['start']);
  });

  it('says how to pass the request if it reads one that is not there', async () => {
    const Curious = serializer(Stay, { rules: { start: (_value, { request }) => void request } });
    const error = await failureOf(Curious.validatePartial({ start: 1 }));
    expect(error.message).to.include('Call it with { request }');
  });
});

describe('a rule across fields', () => {
  const WAYS = {
    'the "validate" option': serializer(Stay, {
      async validate({ start, end }) {
        if (start > end) throw new ValidationError('Backwards.');
      },
    }),
    "the schema's refinement": serializer(
      Stay.refine(async ({ start, end }) => start <= end, 'Backwards.'),
    ),
  };
  for (const [way, Booking] of Object.entries(WAYS)) {
    describe(`as ${way}`, () => {
      it('fails the object as a whole', async () => {
        const errors = await errorsOf(
          Booking.validateMany([
            { start: 1, end: 2 },
            { start: 2, end: 1 },
          ]),
        );
        expect(errors).to.deep.equal({ 1: { non_field_errors: ['Backwards.'] } });
      });

      it('waits until every field is valid', async () => {
        const paths = await failingPaths(Booking.validate({ start: 2, end: 1, coupon: 5 }));
        expect(paths).to.deep.equal(['coupon']);
      });

      it('judges a PATCH by the row as it would be', async () => {
        const context = { instance: { start: 5, end: 9 } };
        expect(await Booking.validatePartial({ end: 6 }, context)).to.deep.equal({ end: 6 });
        const errors = await errorsOf(Booking.validatePartial({ end: 4 }, context));
        expect(errors).to.deep.equal({ non_field_errors: ['Backwards.'] });
      });
    });
  }

  it('can blame fields', async () => {
    const byOption = serializer(Stay, { validate: refuse({ end: 'Late.' }) });
    const bySchema = serializer(Stay.refine(() => false, { path: ['end'], message: 'Late.' }));
    for (const Booking of [byOption, bySchema]) {
      expect(await errorsOf(Booking.validate({ start: 1, end: 2 }))).to.deep.equal({
        end: ['Late.'],
      });
    }
  });

  it('is given the stored row too', async () => {
    const [instance, seen] = [{ start: 5, end: 9 }, []];
    const Booking = serializer(Stay, {
      validate: (data, context) => void seen.push(data, context.instance),
    });
    await Booking.validatePartial({ end: 6 }, { instance });
    expect(seen).to.deep.equal([{ start: 5, end: 6 }, instance]);
  });
});

describe("a field's async refinement", () => {
  it('runs once, and its failure is the failure of the validation', async () => {
    const outage = new Error('The lookup failed.');
    let calls = 0;
    const name = z.string().refine(async () => (calls++, Promise.reject(outage)));

    expect(await failureOf(serializer(z.object({ name })).validate({ name: 'a' }))).to.equal(
      outage,
    );
    expect(calls).to.equal(1);
  });
});
