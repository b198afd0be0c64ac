import Koa from 'koa';
import {
  type APIRequest,
  AllowAny,
  AnonRateThrottle,
  BasicAuthentication,
  DefaultRouter,
  IsAuthenticated,
  JSONRenderer,
  LoginView,
  LogoutView,
  ObtainTokenView,
  PageNumberPagination,
  SessionAuthentication,
  type Settings,
  TokenAuthentication,
  URLPathVersioning,
  UserRateThrottle,
  auditApp,
  restFramework,
} from 'koa-rest-framework';
import { BrowsableAPIRenderer } from 'koa-rest-framework/browsable';
import { DocsView, OpenAPIView } from 'koa-rest-framework/openapi';
import session from 'koa-session';
import { Accounts } from './accounts/accounts.js';
import { SessionStore } from './accounts/session-store.js';
import { bookViewSet } from './api/books.js';
import { MeView } from './api/me.js';
import { orderViewSet } from './api/orders.js';
import { reviewViewSet } from './api/reviews.js';
import type { Database } from './database/open.js';

const info = {
  title: 'Bookshop',
  description:
    'Books, reviews and orders. Authorize as alice, bob (VIP) or carol (staff): ' +
    'the password is the name followed by `-pw`.',
};

/** The bookshop. `overrides` replaces any of its settings. */
export function createApp(db: Database, overrides: Settings = {}): Koa {
  const accounts = new Accounts(db);
  const verify = accounts.byPassword;

  const open = { permissions: [AllowAny] };
  const router = new DefaultRouter({ prefix: '/api/:version', root: open })
    .all('openapi', '/openapi.json', OpenAPIView.asView({ ...open, info }))
    .all('docs', '/docs', DocsView.asView({ ...open, viewName: 'Bookshop API' }))
    .all('me', '/me', MeView.asView())
    .all(
      'token',
      '/auth/token',
      ObtainTokenView.asView({ verify, issueToken: accounts.tokens.issue }),
    )
    .all('login', '/auth/login', LoginView.asView({ verify }))
    .all('logout', '/auth/logout', LogoutView.asView());
  // Anyone who can see a book can review it.
  router
    .register('books', bookViewSet(db))
    .register('reviews', reviewViewSet(db), { parentField: 'bookId', parentAccess: 'read' });
  router.register('orders', orderViewSet(db));

  const settings: Settings = {
    strict: true,
    permissions: [IsAuthenticated],
    renderers: [JSONRenderer, new BrowsableAPIRenderer({ title: info.title })],
    versioning: new URLPathVersioning({ allowedVersions: ['v1', 'v2'] }),
    authenticators: [
      new TokenAuthentication({ verify: accounts.tokens.verify }),
      new SessionAuthentication({ getUser: accounts.byId }),
      new BasicAuthentication({ verify }),
    ],
    authFailureRate: '10/5min',
    throttles: [AnonRateThrottle, UserRateThrottle],
    throttleRates: {
      anon: '100/min',
      user: (request: APIRequest) => (request.user?.isVip ? '2000/min' : '1000/min'),
      orders: '30/hour',
    },
    pagination: new PageNumberPagination({ pageSize: 10, pageSizeParam: 'page_size' }),
  };

  const app = new Koa();
  // The cookie holds only a random id, so there is nothing in it to sign, and no secret to set.
  app.use(session({ store: new SessionStore(db), signed: false, sameSite: 'lax' }, app));
  app.use(restFramework({ ...settings, ...overrides }));
  app.use(router.routes());
  app.use((ctx, next) => (ctx.path === '/' ? ctx.redirect('/api/v1/') : next()));
  auditApp(app).assertValid();
  return app;
}
