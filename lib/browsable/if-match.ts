// The If-Match that a form sends, so that a stale page cannot overwrite a newer row.

import { requiresIfMatch } from '../generics/generic-options.js';
import { GenericAPIView } from '../generics/generic-view.js';
import type { APIResponse } from '../http/response.js';
import type { APIView } from '../views/api-view.js';

/** The header for the form of `writer`, a simulated view, on the page of `view`'s response. */
export function ifMatchOf(
  writer: APIView,
  view: APIView,
  { status }: APIResponse,
): string | undefined {
  const { method } = writer.request;
  if (method === 'POST' || !(writer instanceof GenericAPIView) || !writer.$isTransactional) return;

  const version = status < 300 && (view as GenericAPIView).$preconditions?.version;
  if (version) return `"${version}"`;
  // A page that shows no row, such as that of a view with no GET, cannot be stale.
  return requiresIfMatch(writer.$options, method) ? '*' : undefined;
}
