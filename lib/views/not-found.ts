import { NotAcceptable, NotFound } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import { AllowAny } from '../policies/permissions/base.js';
import { APIView } from './api-view.js';
import type { ViewOptions } from './options.js';

/**
 * Answers every request with the API's own 404: through its exception handler, envelope and renderers.
 *
 * @example
 * app.use(router.routes());
 * app.use(NotFoundView.asView());
 */
export class NotFoundView extends APIView {
  static override versioning: ViewOptions['versioning'] = null;
  static override authenticators: ViewOptions['authenticators'] = [];
  static override permissions: ViewOptions['permissions'] = [AllowAny];
  static override throttles: ViewOptions['throttles'] = [];
  static override metadata: ViewOptions['metadata'] = null;
  static override schema: ViewOptions['schema'] = null;

  override async initial(request: APIRequest): Promise<void> {
    try {
      await super.initial(request);
    } catch (error) {
      if (!(error instanceof NotAcceptable)) throw error;
    }
    throw new NotFound();
  }
}
