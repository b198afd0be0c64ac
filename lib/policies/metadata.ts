import type { Awaitable } from '../core/awaitable.js';
import type { APIRequest } from '../http/request.js';
import type { ViewInfo } from '../http/view-info.js';
import { Policy, checkPolicy } from './policy.js';

/** Decides a view's response to OPTIONS. */
export abstract class BaseMetadata extends Policy<'metadata'> {
  readonly policyKind = 'metadata';

  /** Returns the response data, which is then rendered as any other is. */
  abstract determineMetadata(request: APIRequest, view: ViewInfo): Awaitable<object>;

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(this, ['determineMetadata']);
  }
}

/** Returns the view's name, description and media types, and the `actions` this user may take. */
export class SimpleMetadata extends BaseMetadata {
  determineMetadata(_request: APIRequest, view: ViewInfo): Awaitable<object> {
    return view.getWritableFields().then((actions) => ({
      name: view.viewName,
      description: view.viewDescription,
      renders: view.renderedTypes,
      parses: view.parsedTypes,
      ...(Object.keys(actions).length > 0 && { actions }),
    }));
  }
}
