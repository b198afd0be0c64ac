// Shows the response: its status, its headers, its body and the links to other pages.

import { STATUS_CODES } from 'node:http';
import { GenericAPIView } from '../generics/generic-view.js';
import { PageNumberPagination } from '../generics/pagination/counted.js';
import { isSafeMethod } from '../http/request.js';
import type { APIResponse } from '../http/response.js';
import type { APIView } from '../views/api-view.js';
import { type PageData, isPageData } from '../views/wrapping.js';
import { methodBadge } from './forms.js';
import { MAX_CHARACTERS, highlight, prettyJSON } from './json.js';
import { type Content, attributes, dataLink, isWebUrl, markup } from './markup.js';
import { ownHref } from './site.js';

/** A cookie may be HttpOnly, which it would not be once it was written on a page. */
const HIDDEN_HEADERS = /^set-cookie2?$/;
/** The headers that add to those on the context, as `setHeaders` has it. */
const APPENDED_HEADERS = ['vary', 'link'];
const MAX_EXPANDED_HEADERS = 6;

export function responseCard(view: APIView, response: APIResponse, sent: APIResponse): Content {
  const { request } = view;
  const { status, data } = response;
  const { code, isComplete } = highlight(sent.data);
  // An envelope may have flattened the errors, which the script needs by field.
  const errors = status >= 400 && sent.data !== data && prettyJSON(data);
  const hasGet = view.allowedMethods.includes('GET');
  const links = isSafeMethod(request.method) ? formatLinks(view) : reloadLink(view);
  return markup`
    <section id="response" class="card" aria-label="Response" aria-describedby="status" tabindex="-1"${attributes({ 'data-errors': errors || undefined })}>
      <div class="exchange">
        <p class="request">${methodBadge(request.method)} <code>${request.originalUrl}</code></p>
        <p id="status" class="status" data-class="${Math.floor(status / 100)}">${status} ${STATUS_CODES[status]}</p>
        ${hasGet && links}
      </div>
      ${headerList(view, sent, isPageData(data))}
      ${pager(view, data)}
      ${
        !isComplete &&
        markup`<p class="note">Only the first ${MAX_CHARACTERS.toLocaleString('en')} characters are shown.</p>`
      }
      <pre tabindex="0"><code>${code}</code></pre>
    </section>`;
}

/** What the script fills in for a response that is not a page, such as a 204. */
export function blankResponseCard(view: APIView): Content {
  return markup`
    <template id="blank-response">
      <section id="response" class="card" aria-label="Response" aria-describedby="status" tabindex="-1">
        <div class="exchange">
          <p class="request"><span class="method"></span> <code>${view.request.originalUrl}</code></p>
          <p id="status" class="status"></p>
          ${reloadLink(view)}
        </div>
        <p class="outcome"></p>
        <pre tabindex="0"><code></code></pre>
      </section>
    </template>`;
}

function formatLinks(view: APIView): Content {
  const { request } = view;
  return view
    .$policies('renderers')
    .map(
      ({ format }) =>
        format !== request.acceptedRenderer.format &&
        markup`<a class="format" href="${ownHref(request, format)}">${format.toUpperCase()}</a>`,
    );
}

function reloadLink({ request }: APIView): Content {
  return markup`<a class="format" href="${ownHref(request)}">Reload</a>`;
}

function headerList(view: APIView, response: APIResponse, isPage: boolean): Content {
  const headers = headersOf(view, response);
  // They start collapsed where they would push the data out of sight. A list has controls above it.
  const open = headers.length <= MAX_EXPANDED_HEADERS && !isPage;
  return markup`
    <details${attributes({ class: 'headers', open })}>
      <summary>Headers <span class="count">${headers.length}</span></summary>
      <dl>${headers.map(
        ([name, value]) =>
          markup`<dt>${name}</dt><dd>${isWebUrl(value) ? dataLink(value, value) : value}</dd>`,
      )}</dl>
    </details>`;
}

/** The headers that the data has so far, and the allowed methods. */
function headersOf(view: APIView, response: APIResponse): [name: string, value: string][] {
  const headers = new Map([['allow', view.allowedMethods.join(', ')]]);
  const given = [view.request.ctx.response.headers, response.headers].flatMap((each) =>
    Object.entries(each),
  );
  for (const [written, value = ''] of given) {
    const name = written.toLowerCase();
    const earlier = (APPENDED_HEADERS.includes(name) && headers.get(name)) || [];
    if (!HIDDEN_HEADERS.test(name)) headers.set(name, [earlier, value].flat().join(', '));
  }
  return [...headers].sort(([a], [b]) => (a < b ? -1 : 1));
}

export function pager(view: APIView, data: unknown): Content {
  if (!isPageData(data)) return null;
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

function pageNumber(view: APIView, { next, previous, results }: PageData, total: number): Content {
  const paginator = view instanceof GenericAPIView && view.$options.pagination;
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
