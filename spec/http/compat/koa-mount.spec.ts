import { expect } from 'chai';
import Koa3 from 'koa';
import mount from 'koa-mount';
import Koa2 from 'koa2';
import request from 'supertest';

const pass = (_ctx, next) => next();

describe('the internals of koa-mount', () => {
  it('reads middleware of what it is given', () => {
    const middleware = Object.defineProperty(() => {}, 'middleware', {
      get() {
        throw new Error('middleware was read');
      },
    });
    expect(() => mount('/a', middleware)).to.throw('middleware was read');
  });

  for (const [version, Koa] of Object.entries({ 'Koa 3': Koa3, 'Koa 2': Koa2 })) {
    it(`sets ctx.mountPath to the innermost prefix, and keeps originalUrl, on ${version}`, async () => {
      const report = (ctx) => (ctx.body = [ctx.mountPath, ctx.path, ctx.originalUrl]);
      const app = new Koa().use(mount('/a', mount('/b', report)));
      await request(app.callback()).get('/a/b/c?d').expect(['/b', '/c', '/a/b/c?d']);
    });

    it(`assigns the prefixed path to ctx.path before a request leaves it, on ${version}`, async () => {
      const assigned = [];
      const watch = (ctx, next) => {
        Object.defineProperty(ctx, 'path', { get: () => '/b', set: (path) => assigned.push(path) });
        return next();
      };
      const app = new Koa()
        .use(mount('/a', [watch, pass]))
        .use((ctx) => (ctx.body = [...assigned]));
      await request(app.callback()).get('/a/b').expect(['/a/b']);
    });
  }
});
