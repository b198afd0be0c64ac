import Router from '@koa/router';
import { expect } from 'chai';
import { SimpleRouter, restFramework } from 'koa-rest-framework';
import { parse } from 'path-to-regexp';
import { fromLegacy, isLegacyLayer, toLegacy } from '../../../lib/http/compat/legacy-patterns.js';
import { appOf, clientOf } from '../../support/app.js';
import { routerMajor } from '../../support/installed.js';
import { Refuse, viewOf } from '../../support/views.js';

describe('the patterns of @koa/router 13', () => {
  const BOTH_WAYS = [
    ['/books/:id{/}', '/books/:id{/}?'],
    ['/books/:id.:format', '/books/:id.:format'],
    ['/books{/:id}{.:format}', '/books{/:id}?{.:format}?'],
    ['/files/*path', '/files/:path(.+)'],
    ['/a\\+b\\:c', '/a\\+b\\:c'],
  ];
  for (const [current, legacy] of BOTH_WAYS) {
    it(`spell ${current} as ${legacy}`, () => {
      expect([toLegacy(current), fromLegacy(legacy)]).to.eql([legacy, current]);
    });
  }

  const READ = [
    ['/books/:id?', '/books{/:id}'],
    ['/books/:id(\\d+)/pages', '/books/:id/pages'],
    ['/:kind((?:a|b)\\))', '/:kind'],
    ['/files/:path*', '/files{/*path}'],
    ['/files/:path+', '/files/*path'],
    ['/files/(.*)', '/files/*"0"'],
    ['/wow![1]', '/wow\\!\\[1\\]'],
  ];
  for (const [legacy, current] of READ) {
    it(`read ${legacy} as ${current}`, () => {
      expect(fromLegacy(legacy)).to.equal(current);
      expect(() => parse(current)).not.to.throw();
    });
  }

  it('keep a pattern that only they can express', () => {
    expect(toLegacy('/books/:id(\\d+)?')).to.equal('/books/:id(\\d+)?');
  });

  it('name the version that a nested optional part needs', () => {
    expect(() => toLegacy('/a{/:b{/:c}}')).to.throw('@koa/router 14');
  });

  it('are recognized by what a router does with them', () => {
    const [layer] = new Router().get('/', () => {}).stack;
    expect(isLegacyLayer(layer)).to.equal(routerMajor === 13);
  });
});

describe('any version of @koa/router', () => {
  const view = viewOf((request) => ({ link: request.reverse('file', request.params) })).asView();

  it("serves and reverses a wildcard of ours, on the app's own router", async () => {
    const api = new SimpleRouter({ trailingSlash: false }).all('file', 'files/*path', view);
    const client = clientOf(appOf(new Router().use('/:shop', api.routes()).routes()));

    const { body } = await client.get('/a/files/b/c').expect(200);

    expect(new URL(body.link).pathname).to.equal('/a/files/b/c');
  });

  it('leaves no view open by skipping the settings under a prefix with a parameter', async () => {
    const router = new Router({ prefix: '/:shop' })
      .use(restFramework({ permissions: [Refuse] }))
      .all('file', '/file', view);

    // Version 14 skips them.
    await clientOf(appOf(router.routes()))
      .get('/a/file')
      .expect(routerMajor === 14 ? 500 : 403);
  });
});
