import Router from '@koa/router';
import { expect } from 'chai';
import fc from 'fast-check';
import { IndexedRouter, installedSyntax } from '../../../lib/http/compat/indexed-router.js';
import { check } from '../../support/property.js';

const WORDS = ['a', 'A', 'b', 'a.b', 'a-b', 'a.json', 'k', 'é'];
const PIECES = [':p', ':p.:q', 'a.:q', 'a-:p', ':p.json', 'a{.:q}', 'a{/b}', '{a}', '*p', ''];

const pathOf = (segments, ends) =>
  fc
    .tuple(fc.array(fc.constantFrom(...segments), { maxLength: 3 }), fc.constantFrom(...ends))
    .map(([parts, end]) => parts.map((part) => `/${part}`).join('') + end || '/');

const route = fc.record({
  path: fc.oneof(
    { weight: 9, arbitrary: pathOf([...WORDS, ...PIECES, 'a', ':p', ':p'], ['', '', '/', '{/}']) },
    fc.constant(/^\/a(\/.*)?$/),
  ),
  methods: fc.constantFrom(['GET'], ['POST'], []),
  options: fc.record({ strict: fc.boolean(), sensitive: fc.boolean(), end: fc.boolean() }),
});
const request = pathOf([...WORDS, 'a', 'É', '\u212a', '.a', 'a.', '%61', ''], ['', '', '/', '//']);

describe('IndexedRouter', () => {
  it('matches exactly as @koa/router does, while routes are being added', () => {
    let matches = 0;
    const property = fc.property(
      fc.constantFrom('', '/a', '/:v'),
      fc.array(route, { minLength: 1, maxLength: 8 }),
      fc.array(request, { minLength: 10, maxLength: 20 }),
      (prefix, routes, paths) => {
        const routers = [new IndexedRouter({ prefix }), new Router({ prefix })];
        for (const { path, methods, options } of routes) {
          const pathAsRegExp = path instanceof RegExp;
          for (const each of routers) {
            each.register(pathAsRegExp ? path : installedSyntax(path), methods, () => {}, {
              ...options,
              pathAsRegExp,
            });
          }
          for (const asked of paths) {
            const [ours, theirs] = routers.map((router) => {
              const { path, pathAndMethod, route } = router.match(asked, 'GET');
              const positions = (layers) => layers.map((layer) => router.stack.indexOf(layer));
              return [positions(path), positions(pathAndMethod), route];
            });
            expect(ours, asked).to.deep.equal(theirs);
            matches += theirs[0].length;
          }
        }
      },
    );
    check(property, 300);
    expect(matches).to.be.above(0);
  });
});
