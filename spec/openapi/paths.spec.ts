import Router from '@koa/router';
import { expect } from 'chai';
import {
  DefaultRouter,
  ImproperlyConfigured,
  IsAuthenticated,
  MemorySource,
  ModelViewSet,
  SimpleRouter,
  ViewSet,
  restFramework,
  serializer,
} from 'koa-rest-framework';
import { generateOpenAPI } from 'koa-rest-framework/openapi';
import { z } from 'zod';
import { appOf, clientOf } from '../support/app.js';
import { PingView, appWith, documentOf, failureOf, operationsOf } from './support.js';

const methodsByPath = ({ paths }) =>
  Object.fromEntries(Object.entries(paths).map(([path, item]) => [path, Object.keys(item).join()]));

const idsOf = ({ paths }) =>
  Object.values(paths).flatMap((item) => Object.values(item).map((each) => each.operationId));

class ShelfViewSet extends ModelViewSet {
  static source = new MemorySource([{ id: 1, slug: 'new' }]);
  static serializer = serializer(z.object({ id: z.int(), slug: z.string() }));
}

class BookViewSet extends ModelViewSet {
  static source = new MemorySource([{ id: 1, shelfId: 1 }]);
  static serializer = serializer(z.object({ id: z.int() }));
}

describe("the document's paths", () => {
  it('hold each route of a viewset once, whatever format suffixes it takes', async () => {
    const router = new DefaultRouter({ prefix: '/api' });
    router.register('books', BookViewSet);

    expect(methodsByPath(await documentOf(appOf(router.routes())))).to.deep.equal({
      '/api/': 'get',
      '/api/books/': 'get,post',
      '/api/books/{id}/': 'get,put,patch,delete',
    });
  });

  it('follow nested and prefixed routers, and the methods that a route was added for', async () => {
    const ours = new SimpleRouter({ trailingSlash: false }).all('/ping', PingView.asView());
    const inner = new Router({ prefix: '/inner' }).get('/read', PingView.asView());
    const outer = new Router({ prefix: '/outer' }).use('/:shop', inner.routes(), ours.routes());
    const second = new Router().post('/write', PingView.asView());

    expect(methodsByPath(await documentOf(appOf(outer.routes(), second.routes())))).to.deep.equal({
      '/outer/{shop}/inner/read': 'get',
      '/outer/{shop}/ping': 'get,post',
      '/write': 'post',
    });
  });

  it('spell out an optional part, and leave out an optional format', async () => {
    const app = appWith({
      '/archive{/:year}': PingView.asView(),
      '/notes/:id{.:format}': PingView.asView(),
      '/files/*rest': PingView.asView(),
    });

    expect((await documentOf(app)).paths).to.have.keys(
      '/archive',
      '/archive/{year}',
      '/notes/{id}',
      '/files/{rest}',
    );
  });

  it('join routes that differ only in the name of a parameter', async () => {
    const router = new Router().get('/a/:id', PingView.asView()).post('/a/:key', PingView.asView());

    const document = await documentOf(appOf(router.routes()));

    expect(methodsByPath(document)).to.deep.equal({ '/a/{id}': 'get,post' });
  });

  it('leave out a view whose schema is null, what it hides, and what is no view', async () => {
    class NoteViewSet extends ViewSet {
      static actions = { create: { schema: null } };
      list() {}
      create() {}
    }
    const notes = new SimpleRouter();
    notes.register('notes', NoteViewSet);
    const router = new Router()
      .all('/secret', PingView.asView({ schema: null }))
      .get('/secret', PingView.asView())
      .get('/plain', (ctx) => (ctx.body = 'plain'))
      .all(/^\/pattern/, PingView.asView());

    const document = await documentOf(appOf(router.routes(), notes.routes()));

    expect(methodsByPath(document)).to.deep.equal({ '/notes/': 'get' });
  });

  it("type a parameter as the field that it looks up, a parent's included", async () => {
    const router = new SimpleRouter();
    class BySlug extends ShelfViewSet {
      static lookupField = 'slug';
    }
    router.register('shelves', BySlug).register('books', BookViewSet, { parentField: 'shelfId' });

    const { paths } = await documentOf(appOf(router.routes()));

    expect(paths['/shelves/{shelfId}/books/{id}/'].get.parameters).to.deep.equal([
      { name: 'shelfId', in: 'path', required: true, schema: { type: 'string' } },
      { name: 'id', in: 'path', required: true, schema: { type: 'integer' } },
    ]);
  });

  it('take the parameters that a plain view declares', async () => {
    const schema = {
      params: { properties: { year: { type: 'integer' } } },
      query: serializer(
        z.object({ q: z.string().describe('Words.'), exact: z.boolean().optional() }),
      ),
      headers: { properties: { 'X-Trace': { type: 'string' } } },
    };

    const { paths } = await documentOf(appWith({ '/:year': PingView.asView({ schema }) }));

    expect(paths['/{year}'].get.parameters).to.deep.equal([
      { name: 'year', in: 'path', required: true, schema: { type: 'integer' } },
      { name: 'q', in: 'query', required: true, description: 'Words.', schema: { type: 'string' } },
      { name: 'exact', in: 'query', required: false, schema: { type: 'boolean' } },
      { name: 'X-Trace', in: 'header', required: false, schema: { type: 'string' } },
    ]);
  });

  it('have the settings that a request to each would meet', async () => {
    const closed = () => restFramework({ permissions: [IsAuthenticated] });
    const router = new Router()
      .use('/staff', closed())
      .all('/staff/x', PingView.asView())
      .all('/open', PingView.asView())
      .all('/own', closed(), PingView.asView());
    const later = new Router().all('/later', PingView.asView());
    const app = appOf(router.routes(), later.routes());

    const { paths } = await documentOf(app);

    const refusing = Object.keys(paths).filter((path) => paths[path].get.responses[403]);
    expect(refusing).to.deep.equal(['/staff/x', '/own']);
    for (const path of Object.keys(paths)) {
      await clientOf(app)
        .get(path)
        .expect(refusing.includes(path) ? 403 : 200);
    }
  });
});

describe('operation ids', () => {
  it("are made of a route's name and its action or method, or else of its path", async () => {
    class NoteViewSet extends ViewSet {
      static actions = {
        pin: { detail: true, methods: ['post'] },
        lock: { detail: true, methods: ['post', 'delete'] },
      };
      list() {}
      partialUpdate() {}
      pin() {}
      lock() {}
    }
    const router = new SimpleRouter().all('me', '/me', PingView.asView());
    router.all('/tags/:name', PingView.asView()).register('notes', NoteViewSet);

    expect(idsOf(await documentOf(appOf(router.routes())))).to.have.members([
      ...['meGet', 'mePost', 'tagsByNameGet', 'tagsByNamePost'],
      ...['noteList', 'notePartialUpdate', 'notePin', 'noteLockPost', 'noteLockDelete'],
    ]);
  });

  it('stay apart, and stay the same in any order, where names and paths look alike', async () => {
    const idsByPath = async (paths) => {
      const router = new Router();
      for (const path of paths) router.get('same', path, PingView.asView());
      const document = await documentOf(appOf(router.routes()));
      return Object.fromEntries(paths.map((path) => [path, document.paths[path].get.operationId]));
    };

    const ids = await idsByPath(['/a-b', '/a/b', '/c']);

    expect(new Set(Object.values(ids)).size).to.equal(3);
    expect(await idsByPath(['/c', '/a/b', '/a-b'])).to.deep.equal(ids);
  });

  it('can be declared, as can a summary, tags and a deprecation', async () => {
    const said = { operationId: 'ping', summary: 'Ping', tags: ['health'], deprecated: true };

    const { get, post } = await operationsOf(PingView.asView({ schema: { get: said } }));

    expect(get).to.deep.include(said);
    expect(post).to.deep.include({ operationId: 'itPost', tags: ['it'] });
  });

  it('cannot be declared twice', async () => {
    const app = appWith({ '/it': PingView.asView({ schema: { operationId: 'ping' } }) });

    const error = await failureOf(generateOpenAPI(app));

    expect(error).to.be.instanceOf(ImproperlyConfigured);
    expect(error.message).to.include('GET /it (PingView) and POST /it (PingView)');
  });
});
