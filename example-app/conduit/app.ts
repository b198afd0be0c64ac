import Koa from 'koa';
import {
  IsAuthenticatedOrReadOnly,
  SimpleRouter,
  TokenAuthentication,
  auditApp,
  restFramework,
} from 'koa-rest-framework';
import { OpenAPIView } from 'koa-rest-framework/openapi';
import { ArticleViewSet, CommentViewSet, TagList } from './articles.js';
import { ProfileViewSet, UserViewSet, login, tokens } from './users.js';

const router = new SimpleRouter({ prefix: '/api', trailingSlash: false })
  .all('openapi', '/openapi.json', OpenAPIView.asView({ info: { title: 'Conduit' } }))
  .all('register', '/users', UserViewSet.asView({ handlers: { post: 'create' } }))
  .all('login', '/users/login', login)
  .all('user', '/user', UserViewSet.asView({ handlers: { get: 'retrieve', put: 'update' } }))
  .all('tags', '/tags', TagList.asView());
router.register('profiles', ProfileViewSet);
const articles = router.register('articles', ArticleViewSet);
articles.register('comments', CommentViewSet, {
  parentField: 'articleId',
  parentParam: 'slug',
  parentAccess: 'read',
});

const settings = restFramework({
  strict: true,
  authenticators: [new TokenAuthentication({ verify: tokens.verify })],
  authFailureRate: '60/min',
  permissions: [IsAuthenticatedOrReadOnly],
  envelope: { error: { errors: { body: '$messages' } } },
  validationErrorStatus: 422,
});

export const app = new Koa().use(settings).use(router.routes());
auditApp(app).assertValid();
