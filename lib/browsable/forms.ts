// A form for each method that this user may call here.

import { isRecord } from '../core/objects.js';
import { GenericAPIView } from '../generics/generic-view.js';
import type { APIResponse } from '../http/response.js';
import type { APIView } from '../views/api-view.js';
import { CONFIG } from '../views/as-view.js';
import { requestKey } from '../views/envelope.js';
import { reportError } from '../views/respond.js';
import { isPermitted, writingViews } from '../views/simulated-view.js';
import { ariaAttributes, labelled } from './controls.js';
import { codeEditor, field, isFile, sampleValue } from './fields.js';
import { ifMatchOf } from './if-match.js';
import { type Input, type KnownChoices, inputsOf } from './inputs.js';
import { prettyJSON } from './json.js';
import { type Content, attributes, markup } from './markup.js';

/** One method that the user may call, and what it takes. */
interface Action {
  readonly method: string;
  readonly summary: string | undefined;
  readonly takesBody: boolean;
  /** Empty if the body is not known to be one object. */
  readonly fields: readonly Input[];
  /** The part of the record that a body starts from. */
  readonly current: object | undefined;
  readonly parsedTypes: readonly string[];
  /** The key that a JSON body holds its data under. */
  readonly envelopeKey: string | undefined;
  readonly ifMatch: string | undefined;
}

const JSON_TYPE = 'application/json';
const URLENCODED = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data';

const SUMMARIES: Readonly<Record<string, string>> = {
  POST: 'Send data',
  PUT: 'Replace every field',
  PATCH: 'Change some fields',
};

/** The methods whose response is the current record at this URL. */
const RECORD_METHODS = ['GET', 'HEAD', 'PUT', 'PATCH'];

const UPDATES = ['PUT', 'PATCH'];

export async function formsSection(view: APIView, response: APIResponse): Promise<Content> {
  const { method } = view.request;
  const showsRecord = response.status < 300 && RECORD_METHODS.includes(method);
  const record = showsRecord && isRecord(response.data) ? response.data : undefined;
  const known: KnownChoices = new Map();
  const actions: Action[] = [];
  for (const other of writingViews(view)) {
    // A permission that throws on a request with no body drops its form, not the whole page.
    const action = await actionOf(other, view, response, record, known).catch((error) =>
      reportError(view.request.ctx, error),
    );
    if (action) actions.push(action);
  }
  if (actions.length === 0) return null;

  // A form that started from a part of the record would save it without the rest.
  const whole = wholeRecordLink(view);
  const offered = actions.filter((action) => !whole || !UPDATES.includes(action.method));
  const opened = offered.find((action) => action.method === method) ?? offered[0];
  return markup`
    <section id="forms" class="card" aria-labelledby="forms-title" tabindex="-1">
      <h2 id="forms-title" class="unseen">Send a request</h2>
      <noscript><p class="note">These forms need JavaScript.</p></noscript>
      ${offered.length < actions.length && markup`<p class="note"><a href="${whole}">Show every field</a> to edit this record.</p>`}
      ${offered.map((action) =>
        action.method === 'DELETE' ? deleteDialog(view, action) : editor(action, action === opened),
      )}
    </section>`;
}

/** A link to this page without its `?fields=`, if it has one. */
function wholeRecordLink(view: APIView): string | undefined {
  if (!(view instanceof GenericAPIView) || !view.$options.sparseFields) return undefined;
  const query = new URLSearchParams(view.request.querystring);
  if (!query.getAll('fields').some(Boolean)) return undefined;
  query.delete('fields');
  return `?${query.toString()}`;
}

async function actionOf(
  writer: APIView,
  view: APIView,
  response: APIResponse,
  shown: Record<string, unknown> | undefined,
  known: KnownChoices,
): Promise<Action | null> {
  if (!(await isPermitted(writer))) return null;
  const { method } = writer.request;
  const operation = writer.getOperation(writer.request);
  const record = UPDATES.includes(method) ? shown : undefined;
  const fields = await inputsOf(writer, record, known);
  return {
    method,
    summary: operation.summary ?? (writer.action === 'create' ? 'Create' : SUMMARIES[method]),
    takesBody: operation.input !== null,
    fields: fields ?? [],
    current: record && (fields ? currentValues(fields) : record),
    parsedTypes: writer.parsedTypes,
    envelopeKey: requestKey(writer[CONFIG].envelope) ?? undefined,
    ifMatch: ifMatchOf(writer, view, response),
  };
}

function editor(action: Action, open: boolean): Content {
  const { method, summary, takesBody, current } = action;
  const currentJSON = current && prettyJSON(wrapped(action, current));
  const isTooLarge = currentJSON === null;

  const encoding = encodingOf(action);
  const fields = encoding && fieldsOf(action, isTooLarge);
  const raw = takesBody && rawEditor(action, currentJSON ?? undefined);
  return markup`
    <details${attributes({ name: 'method', open, 'data-method': method, 'data-encoding': encoding, 'data-envelope': action.envelopeKey, 'data-if-match': action.ifMatch })}>
      <summary>${methodBadge(method)} <span>${summary}</span></summary>
      <div class="panel">
        ${fields && raw && modeSwitch(method)}
        ${isTooLarge && markup`<p class="note">The current values are too large to fill in.</p>`}
        <form method="dialog" autocomplete="off" novalidate aria-label="${method}">
          <div class="alert" role="alert"></div>
          ${fields && markup`<div class="fields">${fields}</div>`}
          ${raw && markup`<div${attributes({ class: 'raw', hidden: !!fields })}>${raw}</div>`}
          <div class="buttons"><button class="primary">Send ${method}</button></div>
        </form>
      </div>
    </details>`;
}

function wrapped({ envelopeKey }: Action, data: object): object {
  return envelopeKey === undefined ? data : { [envelopeKey]: data };
}

function currentValues(fields: readonly Input[]): object {
  const sent = fields.filter(
    ({ current, isLossy, schema }) => current !== undefined && (!isLossy || schema.required),
  );
  return Object.fromEntries(sent.map(({ name, current }) => [name, current]));
}

/** The media type to send the fields in, if there are any and the view parses a suitable one. */
function encodingOf({ fields, parsedTypes }: Action): string | undefined {
  if (fields.length === 0) return undefined;
  const hasFile = fields.some(({ schema }) => isFile(schema));
  const preferred = hasFile ? [MULTIPART] : [JSON_TYPE, URLENCODED, MULTIPART];
  return preferred.find((type) => parsedTypes.includes(type));
}

function fieldsOf({ method, fields }: Action, isTooLarge = false): Content {
  return fields.map((input, index) =>
    field({ ...input, id: `${method}-${index}`, ...(isTooLarge && { current: undefined }) }),
  );
}

function rawEditor(action: Action, currentJSON?: string): Content {
  const { method, fields, parsedTypes } = action;
  // With no parsers the handler reads the body itself, and JSON is as good a guess as any.
  const types = parsedTypes.length > 0 ? parsedTypes : [JSON_TYPE];
  const type = types.includes(JSON_TYPE)
    ? JSON_TYPE
    : types.find((each) => each !== MULTIPART && !each.includes('*'));
  if (!type) return null;

  const needed = method === 'PATCH' ? [] : fields.filter(({ isPartial }) => !isPartial);
  const sample = Object.fromEntries(needed.map(({ name, schema }) => [name, sampleValue(schema)]));
  const code = /[/+]json$/.test(type)
    ? (currentJSON ?? prettyJSON(wrapped(action, sample)) ?? '')
    : '';
  const labelling = { id: `${method}-raw`, label: 'Body', hint: `Sent as ${type}.` };
  return labelled(labelling, codeEditor({ ...ariaAttributes(labelling), 'data-type': type }, code));
}

function modeSwitch(method: string): Content {
  const mode = (value: string, text: string, checked: boolean): Content =>
    markup`<label><input${attributes({ type: 'radio', name: `${method}-mode`, value, checked, autocomplete: 'off' })}>${text}</label>`;
  return markup`
    <div class="switch" role="radiogroup" aria-label="Editor">
      ${mode('fields', 'Form', true)}${mode('raw', 'Raw', false)}
    </div>`;
}

function deleteDialog(view: APIView, action: Action): Content {
  const encoding = encodingOf(action);
  return markup`
    <div class="deletion">
      ${methodBadge('DELETE')}
      <button type="button" class="danger" data-opens="confirm">Delete…</button>
      <dialog id="confirm" role="alertdialog" aria-labelledby="confirm-title"
        aria-describedby="confirm-text"${attributes({ 'data-method': 'DELETE', 'data-encoding': encoding, 'data-envelope': action.envelopeKey, 'data-if-match': action.ifMatch })}>
        <form method="dialog" autocomplete="off" novalidate>
          <h2 id="confirm-title">Delete this?</h2>
          <p id="confirm-text">
            This sends DELETE to <code>${view.request.originalUrl}</code>. The page cannot undo it.
          </p>
          <div class="alert" role="alert"></div>
          ${encoding && fieldsOf(action)}
          <div class="buttons">
            <button type="button" data-closes autofocus>Cancel</button>
            <button class="primary danger">Delete</button>
          </div>
        </form>
      </dialog>
    </div>`;
}

export function methodBadge(method: string): Content {
  return markup`<span class="method ${method.toLowerCase()}">${method}</span>`;
}
