// These declare exactly the base class's types, so that a view which lists one of them can have a
// subclass that lists any permission at all.

import type { Awaitable } from '../../core/awaitable.js';
import { message } from '../../core/messages.js';
import type { ErrorDetail } from '../../http/exceptions.js';
import { type APIRequest, isSafeMethod } from '../../http/request.js';
import type { ViewInfo } from '../../http/view-info.js';
import { BasePermission } from './base.js';

/** Allows everybody. */
export class AllowAny extends BasePermission {
  override hasPermission(_request: APIRequest, _view: ViewInfo): Awaitable<boolean> {
    return true;
  }
}

/** Allows any authenticated user. */
export class IsAuthenticated extends BasePermission {
  override hasPermission(request: APIRequest, _view: ViewInfo): Awaitable<boolean> {
    return request.isAuthenticated;
  }
}

/** Allows users whose `isStaff` is true. */
export class IsAdminUser extends BasePermission {
  override message?: ErrorDetail = message('staff_only');

  override hasPermission(request: APIRequest, _view: ViewInfo): Awaitable<boolean> {
    return request.isAuthenticated && request.user?.isStaff === true;
  }
}

/** Allows everybody to GET, HEAD and OPTIONS, and authenticated users to the rest. */
export class IsAuthenticatedOrReadOnly extends BasePermission {
  override hasPermission(request: APIRequest, _view: ViewInfo): Awaitable<boolean> {
    return request.isAuthenticated || isSafeMethod(request.method);
  }
}
