import type { Awaitable } from '../core/awaitable.js';
import { message } from '../core/messages.js';
import { lastValue } from '../http/body/form-values.js';
import { NotFound } from '../http/exceptions.js';
import type { APIRequest } from '../http/request.js';
import type { QueryValues } from '../http/routes.js';
import { APIView } from '../views/api-view.js';
import { CONFIG } from '../views/as-view.js';
import type { ViewOptions } from '../views/options.js';

/** What the document's view and the docs page share. The settings guard them as any other view. */
export class DescribingView extends APIView {
  static override schema: ViewOptions['schema'] = null;
  /** Each has one form, whatever Accept says. */
  static override renderers: ViewOptions['renderers'] = [];

  /** A link cannot set a header, so where versions go in one, `?version=` is accepted too. */
  override determineVersion(request: APIRequest): Awaitable<string | null> {
    const asked = this.#isVersionedByHeader && lastValue(request.queryParams, 'version');
    if (!asked) return super.determineVersion(request);
    if (this[CONFIG].versioning!.serves(asked)) return asked;
    throw new NotFound(message('unknown_version', { version: asked }), {
      code: 'invalid_version',
    });
  }

  /** @internal The query that keeps a link to either view in this request's version. */
  protected get versionQuery(): QueryValues {
    const { versioning } = this[CONFIG];
    const { version } = this.request;
    if (versioning?.versionLocation === 'query') return { [versioning.versionParam]: version };
    return this.#isVersionedByHeader ? { version } : {};
  }

  get #isVersionedByHeader(): boolean {
    const location = this[CONFIG].versioning?.versionLocation;
    return location === 'header' || location === 'accept';
  }
}
