// Puts the page together, and decides which of its parts a response may have.

import { isSafeMethod } from '../http/request.js';
import type { APIResponse } from '../http/response.js';
import type { APIView } from '../views/api-view.js';
import {
  type AccountOptions,
  accountMenu,
  existingCsrfToken,
  hasRunAuthentication,
} from './account.js';
import { SCRIPT, STYLE } from './assets/embedded.js';
import { ICON } from './assets/icon.js';
import { formsSection } from './forms.js';
import { type Content, Markup, attributes, markup } from './markup.js';
import { isInvalid, queryForm } from './query-form.js';
import { blankResponseCard, responseCard } from './response-card.js';
import { ancestorsOf } from './site.js';

export interface PageOptions extends AccountOptions {
  /** The name of the API, at the top of every page. "REST API" by default. */
  title?: string;
}

/** `sent` is the response as a client gets it: in its envelope, if the view has one. */
export async function page(
  view: APIView,
  response: APIResponse,
  sent: APIResponse,
  options: PageOptions,
): Promise<Markup> {
  const { request, viewName, viewDescription } = view;
  const { status } = response;
  const { title = 'REST API' } = options;
  const authenticationRan = hasRunAuthentication(request);
  // Permission checks may run queries, so they are skipped after a 429 or a server error.
  const forms =
    authenticationRan && status !== 429 && status < 500 && (await formsSection(view, response));
  const mayQuery =
    authenticationRan &&
    isSafeMethod(request.method) &&
    (status < 300 || isInvalid(view, response));
  const csrfToken = authenticationRan && existingCsrfToken(request);

  return markup`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <meta name="color-scheme" content="light dark">
  <meta name="robots" content="noindex, nofollow">
  <title>${viewName} · ${title}</title>
  <link rel="icon" href="${ICON}">
  <style>${new Markup(STYLE)}</style>
</head>
<body${attributes({ 'data-csrf-token': csrfToken })}>
  <header class="top">
    <a class="skip button" href="#response">Skip to the response</a>
    <p class="brand"><img src="${ICON}" alt="" width="26" height="26"> <span>${title}</span></p>
    ${request.version !== null && markup`<span class="count"><span class="unseen">Version </span>${request.version}</span>`}
    <div class="account">${authenticationRan && accountMenu(view, options)}</div>
  </header>
  <main>
    ${breadcrumbs(view)}
    <div class="heading">
      <h1>${viewName}</h1>
      ${forms && markup`<a class="to-forms button" href="#forms">Go to the forms</a>`}
    </div>
    ${viewDescription && markup`<p class="description">${viewDescription}</p>`}
    <div class="columns">
      <div class="reading">
        ${mayQuery && queryForm(view, response)}
        ${responseCard(view, response, sent)}
      </div>
      ${forms}
    </div>
    ${forms && blankResponseCard(view)}
  </main>
  <script type="module">${new Markup(SCRIPT)}</script>
</body>
</html>
`;
}

function breadcrumbs(view: APIView): Content {
  const ancestors = ancestorsOf(view);
  if (ancestors.length === 0) return null;
  return markup`
    <nav class="breadcrumbs" aria-label="Breadcrumbs">
      <ol>
        ${ancestors.map(({ text, href }) => markup`<li><a href="${href}">${text}</a></li>`)}
        <li aria-current="page">${view.viewName}</li>
      </ol>
    </nav>`;
}
