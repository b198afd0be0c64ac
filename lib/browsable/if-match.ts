// The If-Match that a form sends, so that a stale page cannot overwrite a newer row.

import { requiresIfMatch } from '../generics/generic-options.js';
import { GenericAPIView } from '../generics/generic-view.js';
import { Preconditions } from '../generics/preconditions.js';
import { asAPIException } from '../http/exceptions.js';
import { isSafeMethod } from '../http/request.js';
import type { APIResponse } from '../http/response.js';
import type { APIView } from '../views/api-view.js';
import { simulateView } from '../views/simulated-view.js';
import { attempt } from '../views/strict.js';

/** The header for the form of `writer`, a simulated view, on the page of `view`'s response. */
export async function ifMatchOf(
  writer: APIView,
  view: APIView,
  { status }: APIResponse,
): Promise<string | undefined> {
  const { method } = writer.request;
  if (method === 'POST' || !(writer instanceof GenericAPIView) || !writer.$isTransactional) return;

  const version = status < 300 && (await shownVersion(view as GenericAPIView));
  if (version) return `"${version}"`;
  // A page that shows no row, such as that of a view with no GET, cannot be stale.
  return requiresIfMatch(writer.$options, method) ? '*' : undefined;
}

/** The standard actions note the version. For any other handler it is computed from the row. */
async function shownVersion(view: GenericAPIView): Promise<string | undefined> {
  if (!view.$preconditions) return undefined;
  if (view.$preconditions.version) return view.$preconditions.version;
  if (!view.$isAboutObject && !(view.$lookup.param in view.request.params)) return undefined;

  const reader = simulateView(view, { method: 'GET' }) as GenericAPIView;
  const hasSerializer = attempt(() => reader.getSerializer(reader.request)) !== undefined;
  if (!hasSerializer && !reader.getRowVersion) return undefined;
  try {
    // After a write, the view itself still holds the row as it was before.
    const row = await (isSafeMethod(view.request.method) ? view : reader).$checkedObject();
    const preconditions = new Preconditions(reader);
    await preconditions.note(row, hasSerializer ? await reader.represent(row) : {});
    return preconditions.version;
  } catch (error) {
    if (asAPIException(error)) return undefined;
    throw error;
  }
}
