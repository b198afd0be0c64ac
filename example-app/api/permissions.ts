import { type APIRequest, type APIView, BasePermission, isSafeMethod } from 'koa-rest-framework';

export class IsVip extends BasePermission {
  override message = 'Only VIP members can order.';
  override code = 'vip_only';

  override hasPermission(request: APIRequest): boolean {
    return request.user?.isVip ?? false;
  }
}

export class IsOwnerOrReadOnly extends BasePermission {
  override message = 'Only its owner can change this.';

  override hasObjectPermission(
    request: APIRequest,
    _view: APIView,
    row: { ownerId: number },
  ): boolean {
    return isSafeMethod(request.method) || row.ownerId === request.user?.id;
  }
}
