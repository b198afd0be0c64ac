import Router from '@koa/router';
import {
  AllowAny,
  BasePermission,
  IsAdminUser,
  IsAuthenticated,
  IsAuthenticatedOrReadOnly,
  NotFound,
  and,
  isSafeMethod,
  not,
  or,
  type APIRequest,
  type APIView,
  type ErrorDetail,
} from 'koa-rest-framework';
import { FiveMethods } from './five-methods.js';
import type { Library } from './libraries.js';
import type { Book } from './seed.js';
import { byId } from './users.js';

class IsVip extends BasePermission {
  override message: ErrorDetail = 'Custom: VIP members only.';

  override hasPermission(request: APIRequest) {
    return byId(request.user?.id)?.tier === 3;
  }
}

class IsVipCoded extends IsVip {
  override message = { code: 10001, error: 'Custom: upgrade needed.' };
}

class HasPass extends BasePermission {
  override message = 'Custom: pass needed.';

  override hasPermission(request: APIRequest) {
    return request.get('X-Pass') === 'open';
  }
}

export class ReadOnly extends BasePermission {
  override hasPermission(request: APIRequest) {
    return isSafeMethod(request.method);
  }
}

export class IsOwner extends BasePermission {
  override message = 'Custom: owner only.';

  override hasObjectPermission(request: APIRequest, _view: APIView, book: Book) {
    return book.owner === request.user?.id;
  }
}

const VIEW_RULES = {
  any: [AllowAny],
  authenticated: [IsAuthenticated],
  admin: [IsAdminUser],
  'read-only': [IsAuthenticatedOrReadOnly],
  vip: [IsVip],
  coded: [IsVipCoded],
  list: [IsAuthenticated, HasPass, IsVip],
  and: [and(IsVip, HasPass)],
  or: [or(IsAdminUser, IsVip)],
  not: [not(IsAdminUser)],
  nested: [or(and(or(IsAdminUser, IsVip), not(HasPass)), and(ReadOnly, HasPass))],
};

const OBJECT_RULES = {
  owner: [IsAuthenticated, IsOwner],
  'owner-or-admin': [or(IsOwner, IsAdminUser)],
  'owner-and-vip': [and(IsOwner, IsVip)],
  'owner-nested': [or(and(IsOwner, HasPass), and(IsAdminUser, ReadOnly))],
};

export function permissions(library: Library) {
  class GuardedBookView extends FiveMethods {
    override async answer(request: APIRequest) {
      const [book] = await library.books.find({ where: { id: request.params.id } });
      if (!book) throw new NotFound();
      await this.checkObjectPermissions(request, book);
      return { id: book.id, owner: book.owner };
    }
  }

  const router = new Router({ prefix: '/perm' });
  router.all('/bare/', FiveMethods.asView({ authenticators: [], permissions: [HasPass] }));
  for (const [name, rules] of Object.entries(VIEW_RULES)) {
    router.all(`/${name}/`, FiveMethods.asView({ permissions: rules }));
  }
  for (const [name, rules] of Object.entries(OBJECT_RULES)) {
    router.all(`/${name}/:id/`, GuardedBookView.asView({ permissions: rules }));
  }
  return router;
}
