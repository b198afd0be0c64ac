import { runInThisContext } from 'node:vm';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import * as R from 'koa-rest-framework';
import { z } from 'zod';
import { lastingName, titleOf } from '../../lib/core/class-names.js';
import { apiOf, appClient } from '../support/app.js';
import { routesOf } from '../support/routes.js';

const BUILDS = {
  'as written': {},
  'for es2020': { target: 'es2020' },
  'for es2016': { target: 'es2016' },
  'minified for es2020': { target: 'es2020', minify: true },
  'minified for es2016': { target: 'es2016', minify: true },
};

const evaluated = (code) => runInThisContext(`(R) => { let made; ${code}; return made }`)(R);

/** The class that some code declares as `Subject`, or under another name, after a build. */
function built(code, options, name = 'Subject') {
  return evaluated(transformSync(`${code}; made = ${name}`, { format: 'iife', ...options }).code);
}

describe("a class's name", () => {
  const declared = (name) => `class ${name} extends R.ViewSet { static self = ${name}; list() {} }`;

  for (const name of ['BookViewSet', 'Me', 'BooksV2']) {
    it(`stays ${name} through lowering, and through minifying that keeps names`, () => {
      const kept = { minify: true, keepNames: true };
      for (const options of [{}, { target: 'es2020' }, kept, { ...kept, target: 'es2020' }]) {
        expect(lastingName(built(declared(name), options, name))).to.equal(name);
      }
    });
  }

  it('is kept as it is written by hand, however short or numbered', () => {
    for (const name of ['V', 'BookViewSet2', 'Oauth2']) {
      expect(lastingName(evaluated(`${declared(name)}; made = ${name}`))).to.equal(name);
    }
  });

  it("loses a bundler's number, or is unknown where that may be the author's", () => {
    const assigned = (name) =>
      evaluated(`var ${name} = class extends R.ViewSet {}; made = ${name}`);

    expect(lastingName(assigned('BookViewSet2'))).to.equal('BookViewSet');
    expect(lastingName(assigned('Books2'))).to.equal(null);
  });

  it('once it is minified, is no title, and is refused as a basename that a link may need', () => {
    const Minified = built(declared('Subject'), { minify: true });

    const Linked = R.ReadOnlyModelViewSet.of(
      new R.MemorySource([]),
      R.serializer(z.object({}), { computed: { url: R.hyperlink('subject-list') } }),
    );
    const router = new R.SimpleRouter();

    router.register('books', Minified);
    expect(() => router.register('notes', Linked, { basename: 'note' })).to.throw(
      /"\/books".*basename.*keep-names/,
    );
    expect(titleOf(Minified)).to.equal(titleOf(R.ViewSet));
  });
});

for (const [title, options] of Object.entries(BUILDS)) {
  describe(`the checks of a view that is built ${title}`, () => {
    const viewWith = (members) =>
      built(`class Subject extends R.APIView { get() { return 1 } ${members} }`, options);
    const findings = (members) => {
      const routes = routesOf({ '/': viewWith(members).asView() });
      return R.auditApp(apiOf({ permissions: [R.AllowAny] }, routes)).findings.join();
    };

    it('pass a method that only a private method, or a static field, calls', () => {
      expect(findings('post() { this.#a() } #a() { this.validate() } validate() {}')).to.equal('');
      expect(findings('static a = (view) => view.validate(); validate() {}')).to.equal('');
      expect(findings('validate() {}')).to.include('validate is never called');
    });

    it('pass an initial() that reaches the inherited one through a private method', async () => {
      const members = 'initial(r) { return this.#a(r) } #a(r) { return super.initial(r) }';

      expect(findings(members)).to.equal('');
      await appClient(viewWith(members).asView()).get('/').expect(200);
    });

    it('refuse a guard that nothing calls, beside a private method', () => {
      const members = 'post() { this.#a() } #a() {} hasObjectPermission() {} intial() {}';

      expect(findings(members)).to.match(/hasObjectPermission is never.*intial is never/);
    });

    it('refuse a step that skips the inherited one, beside one that awaits it', () => {
      const found = findings(`
        async initial(r) { await super.initial(r) }
        async checkPermissions(r) { await this.#a(r) }
        #a() {}`);

      expect(found).to.include('checkPermissions() does not run').and.not.include('.initial()');
    });

    it('refuse an async getPermissions, and pass one that holds an async callback', () => {
      for (const member of ['async getPermissions() {}', 'getPermissions = async () => []']) {
        expect(() => viewWith(member).asView()).to.throw('must not be async');
      }
      const holder = 'getPermissions() { this.later = async () => 1; return [R.AllowAny] }';
      expect(findings(holder)).to.equal('');
    });
  });
}
