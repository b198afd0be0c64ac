import { isIP } from 'node:net';
import { expect } from 'chai';
import fc from 'fast-check';
import { APIView, AnonRateThrottle, ImproperlyConfigured, restFramework } from 'koa-rest-framework';
import { addressGroup, clientAddress, trustRanges } from '../../lib/http/client-address.js';
import { appOf, clientOf } from '../support/app.js';
import { clientWith, headerText, statusesOf } from '../support/policies.js';
import { check } from '../support/property.js';

const SOCKET = '127.0.0.1';

class AddressView extends APIView {
  get = (request) => request.clientAddress;
}

const addressOf = async (settings, forwarded) =>
  (await clientWith(settings, AddressView).get('/').set('X-Forwarded-For', forwarded).expect(200))
    .body;

/** The statuses of one request from each address, through one proxy, at one a minute. */
function oneAMinute(...addresses) {
  const client = clientWith({
    numProxies: 1,
    throttles: [new AnonRateThrottle({ rate: '1/min' })],
  });
  return statusesOf(addresses.length, (index) =>
    client.get('/').set('X-Forwarded-For', addresses[index]),
  );
}

const arriving = (remoteAddress, forwarded) => ({
  socket: { remoteAddress },
  headers: { 'x-forwarded-for': forwarded },
});

describe("a client's address by default", () => {
  it("is the socket's, even where Koa trusts proxies", async () => {
    const app = Object.assign(appOf(AddressView.asView()), { proxy: true });
    await clientOf(app).get('/').set('X-Forwarded-For', '203.0.113.5').expect(200, `"${SOCKET}"`);
  });

  it('is "unknown" on a socket that has none, which no range trusts', () => {
    expect(clientAddress(arriving(undefined, '203.0.113.5'), null)).to.equal('unknown');
    expect(
      clientAddress(arriving(undefined, '203.0.113.5'), trustRanges(['0.0.0.0/0', '::/0'])),
    ).to.equal('unknown');
  });
});

describe('numProxies', () => {
  for (const [numProxies, forwarded, address] of [
    [0, '203.0.113.5', SOCKET],
    [1, '192.0.2.66, 203.0.113.5', '203.0.113.5'],
    [2, '192.0.2.66,203.0.113.5 , 198.51.100.1', '203.0.113.5'],
    [3, '203.0.113.5', '203.0.113.5'],
    [1, ['192.0.2.66', '203.0.113.5'], '203.0.113.5'],
    [1, '[2001:DB8:0::1]:4001', '2001:db8::1'],
    [1, '2001:db8::1%eth0', '2001:db8::1'],
    [1, '', SOCKET],
    [2, '192.0.2.66, unknown', SOCKET],
    [1, '0xcb.0.113.5', SOCKET],
  ]) {
    it(`of ${numProxies} finds ${address} in ${JSON.stringify(forwarded)}`, async () => {
      expect(await addressOf({ numProxies }, forwarded)).to.equal(address);
    });
  }
});

describe('trustedProxies', () => {
  const trustedProxies = [SOCKET, '198.51.100.0/24', '2001:db8:ffff::/48'];

  it('finds one client through two trusted hops and through three', async () => {
    for (const hops of ['198.51.100.1', '2001:db8:ffff::9, ::ffff:198.51.100.2']) {
      expect(await addressOf({ trustedProxies }, `203.0.113.5, ${hops}`)).to.equal('203.0.113.5');
      expect(await addressOf({}, `203.0.113.5, ${hops}`)).to.equal(SOCKET);
    }
  });

  it('believes nothing left of the first stranger', async () => {
    expect(await addressOf({ trustedProxies }, '192.0.2.66, 198.51.100.1, 203.0.113.5')).to.equal(
      '203.0.113.5',
    );
  });

  it('ignores the header from a socket that is not trusted', async () => {
    expect(await addressOf({ trustedProxies: ['198.51.100.0/24'] }, '203.0.113.5')).to.equal(
      SOCKET,
    );
  });

  it('takes a proxy written as a dual-stack socket reports it', async () => {
    const mapped = { trustedProxies: [`::ffff:${SOCKET}`, '::ffff:198.51.100.0/120'] };
    expect(await addressOf(mapped, '192.0.2.66, 203.0.113.5, 198.51.100.7')).to.equal(
      '203.0.113.5',
    );
  });

  for (const settings of [
    { trustedProxies: ['loopback'] },
    { trustedProxies: ['192.0.2.0/33'] },
    { trustedProxies: ['192.0.2/24'] },
    { trustedProxies: ['192.0.2.0/'] },
    { trustedProxies: '192.0.2.1' },
    { numProxies: -1 },
    { numProxies: '1' },
    { numProxies: 1, trustedProxies: [SOCKET] },
  ]) {
    it(`refuses ${JSON.stringify(settings)} at start-up`, () => {
      expect(() => restFramework(settings)).to.throw(ImproperlyConfigured, 'Proxies');
    });
  }
});

describe('the allowance of an address', () => {
  it('does not start afresh with each source port', async () => {
    expect(await oneAMinute('203.0.113.5:4001', '203.0.113.5:4002', '203.0.113.6:4001')).to.eql([
      200, 429, 200,
    ]);
    expect(await oneAMinute('[2001:db8::1]:4001', '2001:db8::1', '[2001:db8::1]')).to.eql([
      200, 429, 429,
    ]);
  });

  it('is one for every spelling of an IPv4 address, and apart from its neighbours', async () => {
    expect(
      await oneAMinute('192.0.2.1', '::ffff:192.0.2.1', '::ffff:c000:201', '::ffff:192.0.2.2'),
    ).to.eql([200, 429, 429, 200]);
  });

  it('is not shared by the IPv4 clients behind a NAT64 translator', async () => {
    expect(await oneAMinute('64:ff9b::192.0.2.1', '64:ff9b::c000:202', '192.0.2.1')).to.eql([
      200, 200, 429,
    ]);
  });

  it('covers an IPv6 /64, and no more', async () => {
    expect(await oneAMinute('2001:db8:0:2::1', '2001:DB8:0:2:ffff::9', '2001:db8:0:3::1')).to.eql([
      200, 429, 200,
    ]);
  });
});

describe('any X-Forwarded-For', () => {
  const trust = trustRanges(['198.51.100.0/24', '2001:db8:ffff::/48']);
  const junk = headerText(
    ',',
    ':',
    '::',
    '.',
    '[',
    ']',
    '%',
    '0',
    'ffff',
    '192.0.2.1',
    '2001:db8',
    ':80',
  );

  it('gives an address that can be grouped', () => {
    const entry = fc.oneof(
      junk,
      fc.ipV6(),
      fc.ipV4Extended(),
      fc.tuple(fc.ipV6(), junk).map((parts) => parts.join('%')),
    );
    check(
      fc.property(entry, (forwarded) => {
        const address = clientAddress(arriving('198.51.100.1', forwarded), trust);
        expect(isIP(address)).not.to.equal(0);
        expect(addressGroup(address)).to.match(/^[\d.]+$|^[\da-f:]+::\/64$/);
      }),
      1000,
    );
  });

  it('gives the last stranger in it, whatever that client wrote before', () => {
    const host = (network) => fc.nat(255).map((last) => `${network}.${last}`);
    const spelling = fc.constantFrom('@', '@:4001', '::ffff:@', '[::FFFF:@]:1', ' @\t');
    const hops = fc.array(fc.tuple(host('198.51.100'), spelling), { maxLength: 4 });
    check(
      fc.property(junk, fc.tuple(host('203.0.113'), spelling), hops, (claimed, client, proxies) => {
        const added = [client, ...proxies].map(([address, form]) => form.replace('@', address));
        const request = arriving('2001:db8:ffff::1', [claimed, ...added].join(','));
        expect(clientAddress(request, trust)).to.equal(client[0]);
      }),
      500,
    );
  });
});
