// The links between the pages of a list.

import { isRecord } from '../core/objects.js';
import { GenericAPIView } from '../generics/generic-view.js';
import { PageNumberPagination } from '../generics/pagination/counted.js';
import type { APIView } from '../views/api-view.js';
import { type Content, isWebUrl, markup } from './markup.js';

/** The response body of each built-in paginator. */
interface Envelope {
  readonly count?: unknown;
  readonly next: unknown;
  readonly previous: unknown;
  readonly results: readonly unknown[];
}

export function isEnvelope(data: unknown): data is Envelope {
  return isRecord(data) && Array.isArray(data.results) && 'next' in data && 'previous' in data;
}

export function pager(view: APIView, data: unknown): Content {
  if (!isEnvelope(data)) return null;
  const { count, next, previous, results } = data;
  const total = typeof count === 'number' ? count : results.length;
  const share = total === results.length ? '' : `${results.length} of `;
  const amount = `${share}${total.toLocaleString('en')} ${total === 1 ? 'result' : 'results'}`;
  const hasOthers = isWebUrl(next) || isWebUrl(previous);
  return markup`
    <nav class="pager" aria-label="Pages">
      <p>${hasOthers && pageNumber(view, data, total)} <span class="quiet">${amount}</span></p>
      ${hasOthers && [pageLink('prev', 'Previous', previous), pageLink('next', 'Next', next)]}
    </nav>`;
}

function pageNumber(view: APIView, { next, previous, results }: Envelope, total: number): Content {
  const paginator = view instanceof GenericAPIView && view.$paginator;
  if (!(paginator instanceof PageNumberPagination)) return null;
  // The request's own parameter may say "last". The link back always holds a number, or none for 1.
  const param = paginator.getParameters()[0]!.name;
  const page = isWebUrl(previous) ? Number(new URL(previous).searchParams.get(param) ?? 1) + 1 : 1;
  return markup`<strong>Page ${page} of ${next ? Math.ceil(total / results.length) : page}</strong>`;
}

function pageLink(rel: string, text: string, url: unknown): Content {
  return isWebUrl(url)
    ? markup`<a class="button" rel="${rel}" href="${url}">${text}</a>`
    : markup`<a class="button" role="link" aria-disabled="true">${text}</a>`;
}
