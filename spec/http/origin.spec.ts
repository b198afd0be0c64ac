import { expect } from 'chai';
import { clientOf } from '../support/app.js';
import { serve, viewOf } from '../support/views.js';

function get(headers, { proxy = false, path = '/a', ...settings } = {}) {
  const View = viewOf((request) => [request.absoluteUrl(path)]);
  const app = Object.assign(serve(View, settings).app, { proxy });
  return clientOf(app)
    .get('/')
    .set({ Host: 'api.example', ...headers });
}

const FORWARDED = {
  'X-Forwarded-Proto': 'https',
  'X-Forwarded-Host': 'public.example',
  'X-Forwarded-Port': '8443',
};

describe('an absolute URL', () => {
  it('has the host and port of the request', async () => {
    await get({ Host: 'API.example:81' }).expect(['http://api.example:81/a']);
    await get({ Host: '[2001:db8::1]:81' }).expect(['http://[2001:db8::1]:81/a']);
  });

  it('takes nothing from the Origin header', async () => {
    await get({ Origin: 'https://other.example' }).expect(['http://api.example/a']);
  });

  it('stays on this host whatever the path begins with', async () => {
    await get({}, { path: '@other.example' }).expect(['http://api.example/@other.example']);
  });

  it('ignores forwarded headers unless the app trusts a proxy', async () => {
    await get(FORWARDED).expect(['http://api.example/a']);
  });

  const behindProxy = [
    ['has the forwarded scheme, host and port', {}, 'https://public.example:8443'],
    ['drops a default port', { 'X-Forwarded-Port': '443' }, 'https://public.example'],
    ['prefers a port in the host', { 'X-Forwarded-Host': 'a.example:9' }, 'https://a.example:9'],
    ['takes the first of a list', { 'X-Forwarded-Port': '1 , 2' }, 'https://public.example:1'],
    [
      'reads the scheme in any case',
      { 'X-Forwarded-Proto': 'HTTPS' },
      'https://public.example:8443',
    ],
    ['knows no other scheme', { 'X-Forwarded-Proto': 'data' }, 'http://public.example:8443'],
  ] as const;
  for (const [title, headers, origin] of behindProxy) {
    it(`${title}, behind a proxy`, async () => {
      await get({ ...FORWARDED, ...headers }, { proxy: true }).expect([`${origin}/a`]);
    });
  }

  it('starts with baseUrl, whatever the request says', async () => {
    const options = { proxy: true, baseUrl: 'https://example.com/v/' };
    await get({ ...FORWARDED, Host: 'a/b' }, options).expect(['https://example.com/v/a']);
  });

  for (const Host of [
    'a.example/path',
    'a example',
    'a.example:99999',
    'a.example?',
    '[::',
    '<b>',
  ]) {
    it(`is refused with a 400 for the host ${Host}`, async () => {
      const { body } = await get({ Host }).expect(400);
      expect(body.code).to.equal('invalid_host');
    });
  }

  it('is refused with a 400 for a forwarded port that is no number', async () => {
    await get({ 'X-Forwarded-Port': '1@other.example' }, { proxy: true }).expect(400);
  });
});

describe('allowedHosts', () => {
  const allowedHosts = ['API.example', '.shop.example', '[::1]'];
  const View = viewOf(() => 'no link');
  const hosts = {
    'api.example': 200,
    'Api.Example.:8080': 200,
    'shop.example': 200,
    'a.b.shop.example': 200,
    '[::1]:3000': 200,
    'www.api.example': 400,
    'myshop.example': 400,
    'api.example.other.example': 400,
    'other.example/.shop.example': 400,
    'api.example:other.example': 400,
  };
  for (const [host, status] of Object.entries(hosts)) {
    it(`answers ${status} to ${host}`, async () => {
      await serve(View, { allowedHosts }).client.get('/').set('Host', host).expect(status);
    });
  }

  it('judges the forwarded host behind a proxy', async () => {
    await get(FORWARDED, { allowedHosts }).expect(200);
    await get(FORWARDED, { allowedHosts, proxy: true }).expect(400);
  });
});
