import { lastingName } from '../../core/class-names.js';
import { displayName, kebabCase } from '../../core/text.js';

/** `book` for a `BookViewSet`. Links and operation ids depend on it, so no build may change it. */
export function defaultBasename(ViewSet: { readonly name: string }, path: string): string {
  return kebabCase(displayName(lastingName(ViewSet, `The viewset at "${path}"`, 'basename')));
}
