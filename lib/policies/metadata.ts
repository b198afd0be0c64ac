import type { Awaitable } from '../core/awaitable.js';
import type { APIRequest } from '../http/request.js';
import type { ViewInfo } from '../http/view-info.js';
import { Policy, checkPolicy } from './policy.js';

/** Decides what a view answers to OPTIONS. */
export abstract class BaseMetadata extends Policy<'metadata'> {
  readonly policyKind = 'metadata';

  /** Gives the data of the answer, which is then rendered as any other is. */
  abstract determineMetadata(request: APIRequest, view: ViewInfo): Awaitable<object>;

  /** @internal */
  checkConfiguration(): void {
    checkPolicy(this, ['determineMetadata']);
  }
}

/** Gives the view's name, description and media types, and as `actions` what this user may write. */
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
