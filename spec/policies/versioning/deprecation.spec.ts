import { expect } from 'chai';
import {
  APIResponse,
  APIView,
  ImproperlyConfigured,
  IsAuthenticated,
  QueryParameterVersioning,
} from 'koa-rest-framework';
import { clientWith } from '../../support/policies.js';

const deprecating = (deprecatedVersions) =>
  new QueryParameterVersioning({
    allowedVersions: ['v1', 'v2'],
    defaultVersion: 'v1',
    deprecatedVersions,
  });

describe('a deprecated version', () => {
  const versioning = deprecating({
    v1: {
      since: '2023-06-30T23:59:59Z',
      sunset: new Date('2024-06-30T23:59:59Z'),
      link: 'https://shop.example/moving',
    },
  });

  it('still answers, with Deprecation, Sunset and Link', async () => {
    const { headers } = await clientWith({ versioning }).get('/?version=v1').expect(200);
    expect(headers).to.include({
      deprecation: '@1688169599',
      sunset: 'Sun, 30 Jun 2024 23:59:59 GMT',
      link: '<https://shop.example/moving>; rel="deprecation"',
    });
  });

  it('is announced as the default, and on a refusal', async () => {
    await clientWith({ versioning, permissions: [IsAuthenticated] })
      .get('/')
      .expect(403)
      .expect('Deprecation', '@1688169599');
  });

  it('leaves other versions unmarked', async () => {
    const { headers } = await clientWith({ versioning }).get('/?version=v2').expect(200);
    expect(headers).not.to.have.any.keys('deprecation', 'sunset', 'link');
  });

  it('needs no sunset or link', async () => {
    const { headers } = await clientWith({
      versioning: deprecating({ v1: { since: '1970-01-02' } }),
    }).get('/');
    expect(headers).to.include({ deprecation: '@86400' }).and.not.have.any.keys('sunset', 'link');
  });

  it("keeps its Link beside the handler's", async () => {
    class Paged extends APIView {
      get = () => new APIResponse([], { headers: { Link: '</2>; rel="next"' } });
    }
    const { headers } = await clientWith({ versioning }, Paged).get('/');
    expect(headers.link).to.include('rel="deprecation"').and.include('rel="next"');
  });

  for (const [named, deprecatedVersions] of [
    ['allowedVersions', { v0: { since: '2030-01-01' } }],
    ['since', { v1: {} }],
    ['since', { v1: { since: 'soon' } }],
    ['since', { v1: { since: null } }],
    ['since', { v1: { since: 1688169599 } }],
    ['since', { v1: true }],
    ['sunset', { v1: { since: '2030-01-02', sunset: '2030-01-01' } }],
    ['link', { v1: { since: '2030-01-01', link: '/moving' } }],
  ]) {
    it(`is refused at start-up as ${JSON.stringify(deprecatedVersions)}`, () => {
      expect(() => clientWith({ versioning: deprecating(deprecatedVersions) })).to.throw(
        ImproperlyConfigured,
        named,
      );
    });
  }
});
