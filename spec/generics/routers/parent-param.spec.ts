import { expect } from 'chai';
import {
  ImproperlyConfigured,
  MemorySource,
  ModelViewSet,
  SimpleRouter,
  hyperlink,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';
import { clientFor, idsIn } from '../notes.js';

const linked = (route) =>
  serializer(z.object({ id: z.int() }), { readOnly: ['id'], computed: { url: hyperlink(route) } });

function blog(lookup = 'slug') {
  class ArticleViewSet extends ModelViewSet {
    static source = new MemorySource([
      { id: 1, slug: 'one' },
      { id: 2, slug: 'two' },
    ]);
    static serializer = serializer(z.object({ slug: z.string() }));
    static lookupField = lookup;
  }
  class CommentViewSet extends ModelViewSet {
    static source = new MemorySource([
      { id: 10, articleId: 1 },
      { id: 20, articleId: 2 },
    ]);
    static serializer = linked('comment-detail');
  }
  class VoteViewSet extends ModelViewSet {
    static source = new MemorySource([{ id: 100, commentId: 10 }]);
    static serializer = linked('vote-detail');
    static actions = { home: { detail: false } };

    home(request) {
      return { url: request.reverse('comment-list', { slug: request.params.slug }) };
    }
  }
  const router = new SimpleRouter();
  const articles = router.register('articles', ArticleViewSet);
  articles
    .register('comments', CommentViewSet, { parentField: 'articleId', parentParam: 'slug' })
    .register('votes', VoteViewSet, { parentField: 'commentId', parentParam: 'comment' });
  const errors = [];
  const exceptionHandler = (error) => void errors.push(error);
  const serve = (settings) =>
    clientFor(router.routes(), { baseUrl: 'https://a.test', ...settings });
  return { router, articles, CommentViewSet, serve, errors, exceptionHandler };
}

describe('a nested viewset with a parentParam', () => {
  it('finds the parent by that parameter, and ties rows to it by the field', async () => {
    const { serve, CommentViewSet } = blog();
    const client = serve();

    const { body } = await client.post('/articles/two/comments/').send({}).expect(201);

    expect(await CommentViewSet.source.find({ where: { id: body.id } })).to.deep.equal([
      { id: body.id, articleId: 2 },
    ]);
    expect(idsIn(await client.get('/articles/one/comments/'))).to.deep.equal([10]);
    await client.get('/articles/one/comments/20/').expect(404);
    await client.get('/articles/two/comments/10/votes/').expect(404);
  });

  it('links and reverses at every depth', async () => {
    const client = blog().serve();
    const comments = 'https://a.test/articles/one/comments/';

    await client.get('/articles/one/comments/').expect([{ id: 10, url: `${comments}10/` }]);
    await client
      .get('/articles/one/comments/10/votes/')
      .expect([{ id: 100, url: `${comments}10/votes/100/` }]);
    await client.get('/articles/one/comments/10/votes/home/').expect({ url: comments });
  });

  it("links from elsewhere by the row's field, if the parameter holds the key", async () => {
    const { router, CommentViewSet, serve } = blog('id');
    router.register('all', CommentViewSet, { basename: 'any' });

    await serve().get('/all/20/').expect({ id: 20, url: 'https://a.test/articles/2/comments/20/' });
  });

  it('never links by a parameter of the same name that finds another kind of row', async () => {
    const { router, CommentViewSet, serve, errors, exceptionHandler } = blog();
    class Other extends CommentViewSet {
      static lookupParam = 'slug';
    }
    router.register('others', Other);

    await serve({ exceptionHandler }).get('/others/20/').expect(500);

    expect(errors[0].message).to.include('cannot tell the ":slug" of its row');
  });

  for (const parentParam of ['id', ':slug', 'a/b', '', 7]) {
    it(`refuses ${JSON.stringify(parentParam)} at start-up`, () => {
      const { articles, CommentViewSet } = blog();
      const options = { parentField: 'articleId', parentParam, basename: 'reply' };

      expect(() => articles.register('replies', CommentViewSet, options)).to.throw(
        ImproperlyConfigured,
        'needs a "parentParam"',
      );
    });
  }
});
