// The types that a view takes from its source and its serializer. A user's declarations can spell
// out an alias that is private to its module, and no other type that the package does not export.

import type { APIRequest } from '../http/request.js';
import type { AnySerializer } from '../serializers/options.js';

/** The rows of a source: `StoredBy<typeof books>`. */
export type StoredBy<Source> = Source extends {
  find(query?: never): Promise<(infer Row extends object)[]>;
}
  ? Row
  : never;

/** What `of()` returns: the class `View`, with the hooks of `Base` and the serializer `Own`. */
export type TypedView<View extends new () => object, Base, Own> = Omit<View, 'prototype'> &
  (new () => WithSerializer<Own> & Base & MembersBeyond<InstanceType<View>, Base>);

/**
 * The compiler erases the type parameters of overloads when it checks an override, so a call has the
 * serializer's own type, and an override may still return any other.
 */
type WithSerializer<Own> = {
  getSerializer<Chosen = Own>(request: APIRequest): NoInfer<Chosen>;
  getSerializer(request: APIRequest): AnySerializer;
};

/** A mapped type would make these properties, which a subclass cannot override with methods. */
type Handlers = {
  list: { list(request: APIRequest): unknown };
  create: { create(request: APIRequest): unknown };
  retrieve: { retrieve(request: APIRequest): unknown };
  update: { update(request: APIRequest): unknown };
  partialUpdate: { partialUpdate(request: APIRequest): unknown };
  destroy: { destroy(request: APIRequest): unknown };
  get: { get(request: APIRequest): unknown };
  post: { post(request: APIRequest): unknown };
  put: { put(request: APIRequest): unknown };
  patch: { patch(request: APIRequest): unknown };
  delete: { delete(request: APIRequest): unknown };
};

type Intersection<Union> = (Union extends unknown ? (each: Union) => void : never) extends (
  all: infer All,
) => void
  ? All
  : never;

/** What a view has beyond its base class: its handlers, and any members of an app's own. */
type MembersBeyond<View, Base> = Intersection<Handlers[keyof View & keyof Handlers]> &
  (keyof View extends keyof Base | keyof Handlers
    ? unknown
    : Omit<View, keyof Base | keyof Handlers>);
