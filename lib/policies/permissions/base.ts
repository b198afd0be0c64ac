import type { Awaitable } from '../../core/awaitable.js';
import { checkMembers } from '../../core/member-checks.js';
import { message } from '../../core/messages.js';
import { isOverridden } from '../../core/objects.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { isError } from '../../core/realms.js';
import { type ErrorDetail, PermissionDenied, asAPIException } from '../../http/exceptions.js';
import { type APIRequest, isSafeMethod } from '../../http/request.js';
import { APIResponse } from '../../http/response.js';
import type { ViewInfo } from '../../http/view-info.js';
import { Policy } from '../policy.js';

const HOOKS = ['hasPermission', 'hasObjectPermission'] as const;

/**
 * Decides whether a request may go on. Override either check or both: the other one allows.
 *
 * @example
 * class IsOwner extends BasePermission {
 *   override message = 'Only its owner may change a book.';
 *   override hasObjectPermission(request: APIRequest, _view: APIView, book: Book) {
 *     return book.ownerId === request.user?.id;
 *   }
 * }
 */
export abstract class BasePermission extends Policy<'permission'> {
  readonly policyKind = 'permission';
  /** What a refused client is told: text, or an object that is the whole body. */
  declare message?: ErrorDetail;
  /** The `code` beside a text message; `permission_denied` by default. */
  declare code?: string;

  /** Asked before the body is read and the handler runs. */
  hasPermission(_request: APIRequest, _view: ViewInfo): Awaitable<boolean> {
    return true;
  }

  /** Asked about each object that the view passes to `checkObjectPermissions`. */
  hasObjectPermission(_request: APIRequest, _view: ViewInfo, _object: unknown): Awaitable<boolean> {
    return true;
  }

  /** @internal */
  get checksObjects(): boolean {
    return isOverridden(this, BasePermission, 'hasObjectPermission');
  }

  /** @internal */
  checkConfiguration(): void {
    const Class = this.constructor;
    const known = [...HOOKS, 'message', 'code'];
    const unimplemented = HOOKS.filter((hook) => !isOverridden(this, BasePermission, hook));
    checkMembers({ kinds: ['policy', 'permission'], Class, instance: this, known, unimplemented });
    if (this.checksObjects || !unimplemented.includes('hasPermission')) return;
    throw new ImproperlyConfigured(
      `${Class.name} checks nothing. Give it a hasPermission or a hasObjectPermission method.`,
    );
  }
}

/** Whether a check's answer grants the permission. Some truthy answers cannot mean that. */
export function isGranted(
  answer: unknown,
  permission: BasePermission,
  request: APIRequest,
): boolean {
  if (typeof answer === 'boolean') return answer;
  const { strict } = request.frameworkSettings;
  // Thrown, and not taken for a no, which `not()` would turn into a yes.
  if (!strict && isError(answer)) {
    throw (
      asAPIException(answer) ??
      new PermissionDenied(permission.message, { code: permission.code, cause: answer })
    );
  }
  const isList = Array.isArray(answer);
  if (!strict && !isList && !(answer instanceof APIResponse)) return Boolean(answer);
  const check = `A check of ${permission.constructor.name}`;
  throw new ImproperlyConfigured(
    isList
      ? `${check} gave a list. Give a boolean, such as rows.length > 0.`
      : `${check} returned ${answer === null ? 'null' : typeof answer}. Return a boolean, or throw to refuse.`,
  );
}

// The built-in classes declare exactly the base class's types, so that a view which lists one of
// them can have a subclass that lists any permission at all.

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
