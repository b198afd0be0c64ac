import { expect } from 'chai';
import fc from 'fast-check';
import {
  BasicAuthentication,
  ImproperlyConfigured,
  IsAuthenticated,
  TokenAuthentication,
} from 'koa-rest-framework';
import { WhoView, basic, byToken, clientWith, headerText, token } from '../../support/policies.js';
import { check } from '../../support/property.js';

const guardedBy = (...authenticators) =>
  clientWith({ authenticators, permissions: [IsAuthenticated] });
const send = (client, header) => client.get('/').set('Authorization', header);
const base64 = (text, encoding = 'utf8') => Buffer.from(text, encoding).toString('base64');

describe('BasicAuthentication', () => {
  /** Accepts everybody, so that a refusal can only come from the reading of the header. */
  const echo = new BasicAuthentication({
    verify: (name, password) => ({ id: `${name}|${password}` }),
  });

  it('admits the right password', async () => {
    await guardedBy(basic).get('/').auth('alice', 'alice-pw').expect(200, { user: 'alice' });
  });

  it('challenges a request without credentials', async () => {
    const response = await guardedBy(basic).get('/').expect(401);
    expect(response.headers['www-authenticate']).to.equal('Basic realm="api"');
    expect(response.body.code).to.equal('not_authenticated');
  });

  it('gives a wrong password, an unknown name and an inactive user the same answer', async () => {
    const client = guardedBy(basic);
    const { body } = await client.get('/').auth('alice', 'ALICE-PW').expect(401);
    expect(body.code).to.equal('authentication_failed');
    await client.get('/').auth('nobody', 'nobody-pw').expect(401, body);
    await client.get('/').auth('gone', 'gone-pw').expect(401, body);
  });

  for (const encoding of ['utf8', 'latin1']) {
    it(`reads a password in ${encoding}, and splits at the first colon`, async () => {
      const header = `Basic ${base64('zoë:sçhlüssel:2', encoding)}`;
      await send(guardedBy(echo), header).expect(200, { user: 'zoë|sçhlüssel:2' });
    });
  }

  it('takes base64 without its padding, and an empty password', async () => {
    await send(guardedBy(echo), 'Basic a2V5Og').expect(200, { user: 'key|' });
  });

  for (const [what, credentials] of Object.entries({
    'broken base64': '%%%',
    'base64 with foreign characters inside': 'YTp*iYw==',
    'base64 with a stray last character': 'YTpiY',
    'text without a colon': base64('alice'),
    'a NUL': base64('alice\0:pw'),
    'no second word': '',
    'a third word': 'YTpi YTpi',
  })) {
    it(`refuses ${what}, without asking verify`, async () => {
      const response = await send(guardedBy(echo), `Basic ${credentials}`).expect(401);
      expect(response.body.code).to.equal('authentication_failed');
    });
  }

  it('quotes its realm', async () => {
    const office = new BasicAuthentication({ verify: () => null, realm: 'the "back" office' });
    await guardedBy(office)
      .get('/')
      .expect('WWW-Authenticate', 'Basic realm="the \\"back\\" office"');
  });

  it('refuses at start-up a realm that a header cannot hold, or no verify', () => {
    for (const realm of ['a\r\nb', '書', 5]) {
      expect(() => new BasicAuthentication({ verify() {}, realm })).to.throw(
        ImproperlyConfigured,
        'realm',
      );
    }
    expect(() => new BasicAuthentication({})).to.throw(ImproperlyConfigured, 'verify');
  });

  it('hands verify any name and password as they were typed', async () => {
    const client = guardedBy(echo);
    const text = fc.string({ unit: 'binary' }).filter((each) => !each.includes('\0'));
    const name = text.filter((each) => !each.includes(':'));
    await check(
      fc.asyncProperty(name, text, async (username, password) => {
        const header = `Basic ${base64(`${username}:${password}`)}`;
        await send(client, header).expect(200, { user: `${username}|${password}` });
      }),
      50,
    );
  });
});

describe('TokenAuthentication', () => {
  it('admits a known key, and keeps it as request.auth', async () => {
    class KeyView extends WhoView {
      get = (request) => ({ user: request.user.id, auth: request.auth });
    }
    const client = clientWith({ authenticators: [token] }, KeyView);
    await send(client, 'Token token-bob').expect(200, { user: 'bob', auth: 'token-bob' });
  });

  it('reads the keyword in any case, and before any run of spaces', async () => {
    await send(guardedBy(token), 'tOKEN    token-bob').expect(200);
  });

  for (const [what, header] of Object.entries({
    'a key in another case': 'Token TOKEN-BOB',
    'the key of an inactive user': 'Token token-gone',
    'a key with a no-break space before it': 'Token \xa0token-bob',
    'a key with a no-break space after it': 'Token token-bob\xa0',
  })) {
    it(`refuses ${what}`, async () => {
      const response = await send(guardedBy(token), header).expect(401);
      expect(response.headers['www-authenticate']).to.equal('Token');
      expect(response.body.code).to.equal('authentication_failed');
    });
  }

  it('never asks verify about no key, or about two', async () => {
    const client = guardedBy(new TokenAuthentication({ verify: () => ({ id: 1 }) }));
    for (const header of ['Token', 'Token a b', 'Token a\tb']) {
      await send(client, header).expect(401);
    }
  });

  it('passes over other schemes, even one that starts with its keyword', async () => {
    const client = clientWith({ authenticators: [token] });
    for (const header of ['Bearer token-bob', 'Tokens token-bob', 'Tokentoken-bob', '']) {
      await send(client, header).expect(200, { user: null });
    }
  });

  it('takes another keyword', async () => {
    const client = guardedBy(new TokenAuthentication({ verify: byToken, keyword: 'Bearer' }));
    await send(client, 'Bearer token-bob').expect(200);
    await send(client, 'Token token-bob')
      .expect(401)
      .expect('WWW-Authenticate', /^Bearer /);
  });

  it('refuses at start-up a keyword that is not one word, or no verify', () => {
    for (const keyword of ['', 'Two words', 5]) {
      expect(() => new TokenAuthentication({ verify() {}, keyword })).to.throw(
        ImproperlyConfigured,
        'keyword',
      );
    }
    expect(() => new TokenAuthentication({})).to.throw(ImproperlyConfigured, 'verify');
  });

  for (const [isActive, status] of [
    [true, 200],
    [1, 200],
    [false, 401],
    [0, 401],
    [null, 401],
  ]) {
    it(`answers ${status} for a user whose isActive is ${isActive}`, async () => {
      const verify = async () => ({ id: 0, isActive });
      await send(guardedBy(new TokenAuthentication({ verify })), 'Token k').expect(status);
    });
  }

  it('does not take a model class for a user, although it has an id column', async () => {
    const verify = () =>
      class Users {
        static id = 'a column';
      };
    await send(guardedBy(new TokenAuthentication({ verify })), 'Token k').expect(500);
  });

  for (const found of [true, [], [{ id: 1 }], {}, { id: null }, 'alice']) {
    it(`does not take ${JSON.stringify(found)} from verify for a user`, async () => {
      const client = guardedBy(new TokenAuthentication({ verify: () => found }));
      await send(client, 'Token k').expect(500);
      expect(client.errors[0].message).to.include("TokenAuthentication's verify");
    });
  }
});

describe('any Authorization header', () => {
  it('is answered as splitting it into words predicts', async () => {
    const client = clientWith({ authenticators: [basic, token] });
    const alice = base64('alice:alice-pw');
    const pieces = ['Token', 'basic', 'token-bob', alice, '=', ':', '"'];
    const likely = fc.tuple(
      fc.constantFrom('Token', 'TOKEN', 'Basic', 'Bearer'),
      fc.constantFrom(' ', '  ', '\t', '', '\xa0'),
      fc.constantFrom('token-bob', alice, ''),
      fc.constantFrom('', '', ' ', ' x', '\xa0'),
    );
    const headers = fc.oneof(
      headerText(...pieces),
      likely.map((parts) => parts.join('')),
    );

    await check(
      fc.asyncProperty(headers, async (header) => {
        const [first = '', ...rest] = header.split(/[ \t]+/).filter(Boolean);
        const valid = {
          token: /^token-bob$/,
          basic: new RegExp(`^${alice.replace(/=+$/, '')}={0,2}$`),
        };
        const scheme = first.toLowerCase();
        const response = send(client, header);
        if (!Object.hasOwn(valid, scheme)) await response.expect(200, { user: null });
        else if (!valid[scheme].test(rest.join(' '))) await response.expect(401);
        else await response.expect(200, { user: scheme === 'token' ? 'bob' : 'alice' });
      }),
      200,
    );
  });
});
