// Generic views with the standard actions bound to HTTP methods, each for one route.

import type { AnyRow } from '../data/source.js';
import type { APIRequest } from '../http/request.js';
import type { ViewKind } from '../views/declaration.js';
import { create, destroy, retrieve, update } from './actions.js';
import { GenericAPIView } from './generic-view.js';
import { hasStandardActions } from './prefetching.js';

const DETAIL_KIND: ViewKind = {
  ...GenericAPIView.$kind,
  memberChecks: [...GenericAPIView.$kind.memberChecks, 'concrete'],
};
const COLLECTION_KIND: ViewKind = { ...DETAIL_KIND, collectionHandlers: ['get', 'post'] };

/** Checks the row before any handler runs, one of a subclass's own included. */
class DetailAPIView<Row extends object> extends GenericAPIView<Row> {
  /** @internal */
  static override $kind: ViewKind = DETAIL_KIND;

  /** @internal */
  override get $isAboutObject(): boolean {
    return true;
  }
}

/** GET lists the rows. */
export class ListAPIView<Row extends object = AnyRow> extends GenericAPIView<Row> {
  /** @internal */
  static override $kind: ViewKind = COLLECTION_KIND;

  get(_request: APIRequest): unknown {
    return this.respondWithList();
  }
}

/** POST creates a row. */
export class CreateAPIView<Row extends object = AnyRow> extends GenericAPIView<Row> {
  /** @internal */
  static override $kind: ViewKind = COLLECTION_KIND;

  post(_request: APIRequest): unknown {
    return create(this);
  }

  static {
    hasStandardActions(this);
  }
}

/** GET lists the rows, and POST creates one. */
export class ListCreateAPIView<Row extends object = AnyRow> extends ListAPIView<Row> {
  post(_request: APIRequest): unknown {
    return create(this);
  }

  static {
    hasStandardActions(this);
  }
}

/** GET shows the row that the path names. */
export class RetrieveAPIView<Row extends object = AnyRow> extends DetailAPIView<Row> {
  get(_request: APIRequest): unknown {
    return retrieve(this);
  }

  static {
    hasStandardActions(this);
  }
}

/** PUT and PATCH change the row that the path names. */
export class UpdateAPIView<Row extends object = AnyRow> extends DetailAPIView<Row> {
  put(_request: APIRequest): unknown {
    return update(this, 'validate');
  }

  patch(_request: APIRequest): unknown {
    return update(this, 'validatePartial');
  }

  static {
    hasStandardActions(this);
  }
}

/** DELETE removes the row that the path names. */
export class DestroyAPIView<Row extends object = AnyRow> extends DetailAPIView<Row> {
  delete(_request: APIRequest): unknown {
    return destroy(this);
  }
}

/** GET, PUT and PATCH, on the row that the path names. */
export class RetrieveUpdateAPIView<Row extends object = AnyRow> extends UpdateAPIView<Row> {
  get(_request: APIRequest): unknown {
    return retrieve(this);
  }

  static {
    hasStandardActions(this);
  }
}

/** GET and DELETE, on the row that the path names. */
export class RetrieveDestroyAPIView<Row extends object = AnyRow> extends DestroyAPIView<Row> {
  get(_request: APIRequest): unknown {
    return retrieve(this);
  }

  static {
    hasStandardActions(this);
  }
}

/** GET, PUT, PATCH and DELETE, on the row that the path names. */
export class RetrieveUpdateDestroyAPIView<
  Row extends object = AnyRow,
> extends RetrieveUpdateAPIView<Row> {
  delete(_request: APIRequest): unknown {
    return destroy(this);
  }
}
