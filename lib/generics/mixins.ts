// Each mixin is a function that gives a generic view or viewset one standard action.

import { ImproperlyConfigured } from '../core/option-validators.js';
import type { APIRequest } from '../http/request.js';
import { create, destroy, retrieve, update } from './actions.js';
import { GenericAPIView } from './generic-view.js';
import { hasStandardActions } from './prefetching.js';

/** A generic view or viewset class, whatever its rows. */
type Mixable = new () => Pick<GenericAPIView, 'request' | 'getSerializer' | 'getParent'>;

/** The class, with more methods on its instances. */
type Mixed<Base extends Mixable, Actions> = Omit<Base, 'prototype'> &
  (new () => InstanceType<Base> & Actions);

// Not interfaces: a user's own declarations could not name those, and can spell these out.
type Lists = {
  list(request: APIRequest): unknown;
};
type Creates = {
  create(request: APIRequest): unknown;
};
type Retrieves = {
  retrieve(request: APIRequest): unknown;
};
type Updates = {
  update(request: APIRequest): unknown;
  partialUpdate(request: APIRequest): unknown;
};
type Destroys = {
  destroy(request: APIRequest): unknown;
};

/**
 * Adds `list`.
 *
 * @example
 * class OrderViewSet extends ListModelMixin(CreateModelMixin(GenericViewSet<Order>)) {}
 */
export function ListModelMixin<Base extends Mixable>(View: Base): Mixed<Base, Lists> {
  return class Listing extends generic(View) {
    list(): unknown {
      return this.respondWithList();
    }
  } as never;
}

/** Adds `create`. */
export function CreateModelMixin<Base extends Mixable>(View: Base): Mixed<Base, Creates> {
  return class Creating extends generic(View) {
    create(): unknown {
      return create(this);
    }

    static {
      hasStandardActions(this);
    }
  } as never;
}

/** Adds `retrieve`. */
export function RetrieveModelMixin<Base extends Mixable>(View: Base): Mixed<Base, Retrieves> {
  return class Retrieving extends generic(View) {
    retrieve(): unknown {
      return retrieve(this);
    }

    static {
      hasStandardActions(this);
    }
  } as never;
}

/** Adds `update` and `partialUpdate`. */
export function UpdateModelMixin<Base extends Mixable>(View: Base): Mixed<Base, Updates> {
  return class Updating extends generic(View) {
    update(): unknown {
      return update(this, 'validate');
    }

    partialUpdate(): unknown {
      return update(this, 'validatePartial');
    }

    static {
      hasStandardActions(this);
    }
  } as never;
}

/** Adds `destroy`. */
export function DestroyModelMixin<Base extends Mixable>(View: Base): Mixed<Base, Destroys> {
  return class Destroying extends generic(View) {
    destroy(): unknown {
      return destroy(this);
    }
  } as never;
}

function generic(View: Mixable): typeof GenericAPIView {
  if (View === GenericAPIView || View.prototype instanceof GenericAPIView) {
    return View as typeof GenericAPIView;
  }
  throw new ImproperlyConfigured('A mixin takes GenericAPIView or GenericViewSet, or a subclass.');
}
