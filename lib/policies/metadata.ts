import type { Awaitable } from '../http/awaitable.js';
import type { APIRequest } from '../http/request.js';
import type { ViewInfo } from '../http/view-info.js';
import { Policy, checkMembers } from './policy.js';

/** Decides what a view answers to OPTIONS. */
export abstract class BaseMetadata extends Policy<'metadata'> {
  readonly policyKind = 'metadata';

  abstract determineMetadata(request: APIRequest, view: ViewInfo): Awaitable<object>;

  /** @internal */
  checkConfiguration(): void {
    checkMembers(this, ['determineMetadata']);
  }
}

/** Gives the view's name and description, and the media types that it writes and reads. */
export class SimpleMetadata extends BaseMetadata {
  determineMetadata(_request: APIRequest, view: ViewInfo): Awaitable<object> {
    return {
      name: view.viewName,
      description: view.viewDescription,
      renders: view.renderedTypes,
      parses: view.parsedTypes,
    };
  }
}
