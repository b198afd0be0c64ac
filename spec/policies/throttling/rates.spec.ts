import { expect } from 'chai';
import fc from 'fast-check';
import { ImproperlyConfigured, UserRateThrottle, restFramework } from 'koa-rest-framework';
import { WhoView, as, clientWith, statusesOf, token } from '../../support/policies.js';
import { check } from '../../support/property.js';

const limitedTo = (user) =>
  clientWith({ authenticators: [token], throttles: [UserRateThrottle], throttleRates: { user } });

describe('a rate', () => {
  for (const [rate, limit, seconds] of [
    ['100/min', 100, 60],
    ['5/minute', 5, 60],
    ['5/10min', 5, 600],
    ['1000/day', 1000, 86_400],
    ['1000/DAY', 1000, 86_400],
    [' 3 / 2 Hours ', 3, 7200],
    ['1/s', 1, 1],
    ['2/week', 2, 604_800],
    ['1/366d', 1, 31_622_400],
  ]) {
    it(`of "${rate}" is ${limit} in ${seconds} seconds`, async () => {
      await limitedTo(rate).get('/').expect('RateLimit-Policy', `"user";q=${limit};w=${seconds}`);
    });
  }

  for (const rate of [
    '',
    '100',
    '100/',
    '/min',
    'ten/min',
    '-1/min',
    '1.5/min',
    '1e3/min',
    '5/0min',
    '5/month',
    '5/ms',
    '5/mango',
    '5/367d',
    '5/min, 9/day',
    100,
    undefined,
    false,
  ]) {
    it(`of ${JSON.stringify(rate)} is refused at start-up, even in a scope that nothing uses`, () => {
      expect(() => restFramework({ throttleRates: { uploads: rate } })).to.throw(
        ImproperlyConfigured,
        'The scope "uploads"',
      );
    });
  }

  it('is checked at start-up on a throttle, and as authFailureRate', () => {
    const throttles = [new UserRateThrottle({ rate: 'lots' })];
    expect(() => WhoView.asView({ throttles })).to.throw(ImproperlyConfigured, '"lots"');
    for (const authFailureRate of ['lots', '0/min', () => '5/min']) {
      expect(() => restFramework({ authFailureRate })).to.throw(
        ImproperlyConfigured,
        'authFailureRate',
      );
    }
  });

  it('must exist for the scope of a throttle', () => {
    for (const scope of ['burst', 'constructor']) {
      expect(() => restFramework({ throttles: [new UserRateThrottle({ scope })] })).to.throw(
        ImproperlyConfigured,
        `"${scope}": "100/min"`,
      );
    }
  });

  it('on the throttle comes before that of its scope', async () => {
    const client = clientWith({
      throttles: [new UserRateThrottle({ rate: '1/min' })],
      throttleRates: { user: '9/min' },
    });
    expect(await statusesOf(2, () => client.get('/'))).to.eql([200, 429]);
  });

  it('of null is no limit, and one of 0 admits nobody', async () => {
    expect((await limitedTo(null).get('/').expect(200)).headers).not.to.have.property('ratelimit');
    expect((await limitedTo('0/min').get('/').expect(429)).headers).not.to.have.property(
      'retry-after',
    );
  });

  it('is read as its parts say, in any letter case', async () => {
    const SECONDS = {
      s: 1,
      sec: 1,
      seconds: 1,
      m: 60,
      min: 60,
      minutes: 60,
      h: 3600,
      hour: 3600,
      d: 86_400,
      days: 86_400,
    };
    const unit = fc.mixedCase(fc.constantFrom(...Object.keys(SECONDS)));
    await check(
      fc.asyncProperty(
        fc.nat(),
        fc.integer({ min: 1, max: 366 }),
        unit,
        async (count, length, name) => {
          const policy = `"user";q=${count};w=${length * SECONDS[name.toLowerCase()]}`;
          await limitedTo(`${count}/${length}${name}`).get('/').expect('RateLimit-Policy', policy);
        },
      ),
      50,
    );
  });

  it('of any text either is refused at start-up or works, and works if well formed', async () => {
    const WELL_FORMED = [
      ['0', '7', '007', '9'.repeat(12)],
      ['/', ' / '],
      ['', '7', '007'],
      ['s', 'W', 'min\n'],
    ];
    const number = fc.constantFrom(
      '',
      '0',
      '7',
      '007',
      '9'.repeat(12),
      '9'.repeat(400),
      '-1',
      '٣',
      ' ',
    );
    const nearRates = fc.tuple(
      number,
      fc.constantFrom('/', ' / ', '//'),
      number,
      fc.constantFrom('s', 'W', 'min\n', 'x', ''),
    );
    await check(
      fc.asyncProperty(fc.oneof(fc.tuple(fc.string()), nearRates), async (parts) => {
        const rate = parts.join('');
        let client;
        try {
          client = limitedTo(rate);
        } catch (error) {
          if (WELL_FORMED.every((choices, index) => choices.includes(parts[index]))) throw error;
          return void expect(error).to.be.instanceOf(ImproperlyConfigured);
        }
        await client.get('/').expect(Number.parseInt(rate) === 0 ? 429 : 200);
      }),
      300,
      [[['7', '/', '', 's']], [['0', ' / ', '007', 'W']]],
    );
  });
});

describe('a rate that depends on the request', () => {
  it("gives each user their plan's limit, or none", async () => {
    const client = limitedTo(
      async ({ user }) => ({ alice: '1/min', bob: '2/min', root: null })[user.id],
    );
    const three = (name) => statusesOf(3, () => client.get('/').set(as(name)));
    expect(await three('alice')).to.eql([200, 429, 429]);
    expect(await three('bob')).to.eql([200, 200, 429]);
    expect(await three('root')).to.eql([200, 200, 200]);
  });

  it('keeps what was spent when the plan changes within one period', async () => {
    let plan = '1/min';
    const client = clientWith({ throttles: [new UserRateThrottle({ rate: () => plan })] });
    await client.get('/').expect(200);
    plan = '2/min';
    expect(await statusesOf(2, () => client.get('/'))).to.eql([200, 429]);
  });

  it('closes the view if it gives nothing, or nonsense', async () => {
    for (const rate of [undefined, 'lots']) {
      const client = limitedTo(() => rate);
      await client.get('/').expect(500);
      expect(client.errors[0]).to.be.instanceOf(ImproperlyConfigured);
    }
  });
});
