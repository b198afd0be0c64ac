// The page's script, inlined as it is written. A spec type-checks it, strictly, by its JSDoc.

/** @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Control */
/** @typedef {{ status: number, statusText: string, text: string, page: Document | null }} Result */

/** The same limit as in `json.ts`. */
const MAX_CHARACTERS = 100_000;

const ACCEPT = 'text/html, application/json;q=0.9, */*;q=0.1';

const STALE_PAGE =
  'This record has changed since the page showed it, so your request was not carried out. ' +
  'Reload the page to see the current values, then try again.';

// Sending: turns a form into a request. `fields.ts` explains the attributes that it reads.

// A form's own members can be hidden by fields of the same names, so each form is reached through
// the element around it: its panel.

/** @type {(root: ParentNode, selector: string) => HTMLElement[]} */
const all = (root, selector) =>
  [...root.querySelectorAll(selector)].filter((each) => each instanceof HTMLElement);
/** @type {(root: ParentNode, selector: string) => HTMLElement} */
const one = (root, selector) => all(root, selector)[0];
/** @param {HTMLElement} panel */
const formOf = (panel) => /** @type {HTMLFormElement} */ (one(panel, 'form'));
/** @param {HTMLElement} panel */
const controlsOf = (panel) => /** @type {Control[]} */ (all(panel, '[data-kind]'));
/** @param {HTMLElement} panel */
const editorOf = (panel) =>
  /** @type {HTMLTextAreaElement | undefined} */ (one(panel, '.raw:not([hidden]) textarea'));

/** @type {(text: string) => unknown} Returns undefined for what is not JSON. */
function parse(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** @type {(picker: HTMLSelectElement) => string[]} The keys in the box beside it, as JSON. */
function typedKeys({ nextElementSibling }) {
  const box = /** @type {Control | null} */ (nextElementSibling);
  if (!box?.dataset?.typed) return [];
  const keys = box.value
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  const takesNumbers = box.dataset.typed === 'number';
  return keys.map((key) =>
    takesNumbers && typeof parse(key) === 'number' ? key : JSON.stringify(key),
  );
}

/** @param {HTMLSelectElement} picker */
function pickedKeys(picker) {
  const keys = [...[...picker.selectedOptions].map(({ value }) => value), ...typedKeys(picker)];
  return picker.multiple ? '[' + keys.join(', ') + ']' : keys.at(-1) || picker.dataset.blank;
}

/** @param {Control} control */
function isUntouched(control) {
  if (control instanceof HTMLSelectElement) {
    const isSame = [...control.options].every((each) => each.selected === each.defaultSelected);
    return isSame && typedKeys(control).length === 0;
  }
  if (control instanceof HTMLInputElement && control.type === 'checkbox') {
    return control.checked === control.defaultChecked;
  }
  return control.value === control.defaultValue;
}

/**
 * The fields to send, each as a file or as JSON text, in which no long number is rounded.
 * @type {(panel: HTMLElement) => [string, string | File][]}
 */
function entriesOf(panel) {
  const values = new FormData(formOf(panel));
  return controlsOf(panel).flatMap((control) => {
    const value = valueOf(control, values.getAll(control.name).at(-1) ?? '');
    return value === undefined ? [] : [[control.name, value]];
  });
}

/** @type {(control: Control, value: string | File) => string | File | undefined} */
function valueOf(control, value) {
  const { kind, untouched, blank } = control.dataset;
  if (isUntouched(control)) return untouched;
  if (value instanceof File) return value;
  if (kind === 'keys') return pickedKeys(/** @type {HTMLSelectElement} */ (control));
  if (kind === 'text') return value === '' ? blank : JSON.stringify(value);
  if (value.trim() === '') return blank;
  // Invalid input is sent as a string, for the server to reject with its own message.
  const isRead = kind === 'number' ? typeof parse(value) === 'number' : parse(value) !== undefined;
  return isRead ? value.trim() : JSON.stringify(value);
}

/** @param {HTMLElement} panel */
function asJSON(panel) {
  const { envelope } = panel.dataset;
  const data = objectJSON(entriesOf(panel));
  return envelope === undefined ? data : objectJSON([[envelope, data]]);
}

/** @param {[string, string | File][]} entries */
function objectJSON(entries) {
  const members = entries.flatMap(([name, value]) =>
    value instanceof File ? [] : '\n' + JSON.stringify(name) + ': ' + value,
  );
  return '{' + members.join(',').replaceAll('\n', '\n  ') + '\n}';
}

/** @type {(json: string) => string[]} A list repeats its name, and an object stays JSON. */
function formValues(json) {
  const value = parse(json);
  if (typeof value === 'number') return [json];
  const items = [value].flat().map((item) => item ?? '');
  return items.map((item) => (typeof item === 'string' ? item : JSON.stringify(item)));
}

/** @type {(panel: HTMLElement) => { body?: BodyInit, type?: string }} */
function contentOf(panel) {
  const editor = editorOf(panel);
  if (editor) return { body: editor.value, type: editor.dataset.type };
  if (controlsOf(panel).length === 0) return {};

  const { encoding = 'application/json' } = panel.dataset;
  if (encoding === 'application/json') return { body: asJSON(panel), type: encoding };
  const body = encoding === 'multipart/form-data' ? new FormData() : new URLSearchParams();
  for (const [name, value] of entriesOf(panel)) {
    if (typeof value === 'string') formValues(value).forEach((text) => body.append(name, text));
    else if (body instanceof FormData) body.append(name, value);
    // A relation that is left out stays as it is, so an empty one is sent as a blank.
    const { blank } = controlsOf(panel).find((each) => each.name === name)?.dataset ?? {};
    if (blank === '[]' && !body.has(name)) body.append(name, '');
  }
  return { body };
}

/** @type {(panel: HTMLElement) => Promise<Result>} */
async function send(panel) {
  const { body, type } = contentOf(panel);
  const { csrfToken } = document.body.dataset;
  const headers = new Headers({ Accept: ACCEPT });
  if (type) headers.set('Content-Type', type);
  if (csrfToken) headers.set('X-CSRFToken', csrfToken);
  if (panel.dataset.ifMatch) headers.set('If-Match', panel.dataset.ifMatch);

  const response = await fetch(panel.dataset.url ?? location.href, {
    method: panel.dataset.method,
    headers,
    body,
    mode: 'same-origin',
    // Under an app's "no-referrer", Origin would be null and fail the CSRF check.
    referrerPolicy: 'same-origin',
  });
  const { status, statusText } = response;
  const text = await response.text();
  const isHTML = response.headers.get('Content-Type')?.startsWith('text/html');
  const page = isHTML ? new DOMParser().parseFromString(text, 'text/html') : null;
  const card = page && one(page, '#response.card');
  const shown = card?.querySelector('pre');
  // An error in an envelope comes with what it was before it was wrapped.
  if (shown) {
    return { status, statusText, text: card?.dataset.errors ?? shown.textContent ?? '', page };
  }
  return { status, statusText, text, page: null };
}

/**
 * The forms to show after a success, with the record's new values and version.
 * @type {(panel: HTMLElement, result: Result) => Promise<HTMLElement | undefined>}
 */
async function nextForms({ dataset: { method, url } }, { status, page }) {
  if (url || status >= 400) return undefined;
  if (page && method !== 'POST') return one(page, '#forms');
  if (method === 'DELETE' || !one(document, '[data-if-match]')) return undefined;
  // The response does not show the record, and the write may have outdated the page's version.
  const response = await fetch(location.href, { headers: { Accept: ACCEPT }, mode: 'same-origin' });
  if (!response.ok) return undefined;
  return one(new DOMParser().parseFromString(await response.text(), 'text/html'), '#forms');
}

// Rendering: shows the response, and each error beside its field.

/** @type {(value: unknown) => value is Record<string, unknown>} */
const isRecord = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

/** @type {(errors: unknown, path?: string[]) => string[]} */
function messagesIn(errors, path = []) {
  if (Array.isArray(errors)) return errors.flatMap((each) => messagesIn(each, path));
  if (!isRecord(errors)) return [(path.length > 0 ? path.join('.') + ': ' : '') + String(errors)];
  return Object.entries(errors).flatMap(([name, inner]) =>
    messagesIn(inner, name === 'non_field_errors' ? path : [...path, name]),
  );
}

/** @type {(body: unknown) => Record<string, unknown>} Reads our two formats of errors. */
function errorsIn(body) {
  if (!isRecord(body)) return { non_field_errors: body ?? [] };
  if (typeof body.detail !== 'string') return body;
  return isRecord(body.errors) ? body.errors : { non_field_errors: body.errors ?? body.detail };
}

/** @type {(panel: HTMLElement, heading: string, errors: Record<string, unknown>) => void} */
function showErrors(panel, heading, errors) {
  const unplaced = new Map(Object.entries(errors));
  for (const control of controlsOf(panel)) {
    const own = editorOf(panel) ? undefined : unplaced.get(control.name);
    one(panel, '#' + control.id + '-error').textContent = messagesIn(own ?? []).join('\n');
    control.ariaInvalid = own === undefined ? null : 'true';
    if (own !== undefined) unplaced.delete(control.name);
  }
  const lines = [heading, ...messagesIn(Object.fromEntries(unplaced))];
  one(panel, '.alert').textContent = lines.join('\n').trim();
  if (!heading) return;
  one(panel, '.alert').scrollIntoView({ block: 'nearest' });
  one(panel, '[aria-invalid]')?.focus();
}

/** @type {(result: Result, method: string) => HTMLElement} */
function responseCard({ status, statusText, text, page }, method) {
  if (page) return one(page, '#response');
  const template = /** @type {HTMLTemplateElement} */ (one(document, '#blank-response'));
  const card = document.importNode(one(template.content, '#response'), true);
  one(card, '.method').textContent = method;
  one(card, '.method').classList.add(method.toLowerCase());
  one(card, '.status').textContent = status + ' ' + statusText;
  one(card, '.status').dataset.class = String(status)[0];
  one(card, 'pre code').textContent = text.slice(0, MAX_CHARACTERS);
  one(card, text ? '.outcome' : 'pre').remove();
  if (text) return card;

  const isDeleted = method === 'DELETE' && status < 300;
  one(card, '.outcome').append(isDeleted ? 'Deleted. ' : 'The response has no body.');
  const parent = all(document, '.breadcrumbs a').at(-1)?.cloneNode(true);
  if (isDeleted && parent) one(card, '.outcome').append('Back to ', parent, '.');
  return card;
}

/** @type {(panel: HTMLElement, result: Result) => boolean} A handler's own 412 has another code. */
function isStale(panel, { status, text }) {
  if (status !== 412 || !panel.dataset.ifMatch) return false;
  const body = parse(text);
  return !isRecord(body) || body.code === undefined || body.code === 'precondition_failed';
}

/** @type {(panel: HTMLElement, result: Result, refilled?: HTMLElement) => void} */
function show(panel, result, refilled) {
  const { status, statusText, text, page } = result;
  const { method = '', url, failure = status + ' ' + statusText } = panel.dataset;
  if (!url) one(document, '#response').replaceWith(responseCard(result, method));
  if (isStale(panel, result)) return showErrors(panel, failure, { non_field_errors: STALE_PAGE });
  if (status >= 400) return showErrors(panel, failure, errorsIn(parse(text)));
  // Signing in or out changes everything on the page.
  if (url) return location.reload();

  if (page?.body.dataset.csrfToken) document.body.dataset.csrfToken = page.body.dataset.csrfToken;
  if (panel instanceof HTMLDialogElement) panel.close();
  if (refilled) {
    one(document, '#forms').replaceWith(refilled);
    wire(refilled);
  } else if (method === 'DELETE') {
    all(document, '#forms, .to-forms').forEach((each) => each.remove());
  } else if (method === 'POST') {
    HTMLFormElement.prototype.reset.call(formOf(panel));
  }
  one(document, '#response').focus();
}

// Event listeners.

/** @param {HTMLElement} panel */
async function submit(panel) {
  // Not a disabled button, which would lose the keyboard's focus.
  if (panel.classList.contains('busy')) return;
  panel.classList.add('busy');
  showErrors(panel, '', {});
  const result = await send(panel).catch(() => null);
  const refilled = result ? await nextForms(panel, result).catch(() => undefined) : undefined;
  panel.classList.remove('busy');
  if (result) show(panel, result, refilled);
  else showErrors(panel, 'No answer came. The request may or may not have been carried out.', {});
}

/** @type {(panel: HTMLElement, isRaw: boolean) => void} */
function switchEditor(panel, isRaw) {
  one(panel, '.fields').hidden = isRaw;
  one(panel, '.raw').hidden = !isRaw;
  // What was typed into the fields comes along, unless that would undo work in the editor.
  const editor = editorOf(panel);
  if (editor?.dataset.type !== 'application/json' || controlsOf(panel).every(isUntouched)) return;
  if (isUntouched(editor) || editor.value === editor.dataset.copied) {
    editor.value = editor.dataset.copied = asJSON(panel);
  }
}

/** @param {ParentNode} root */
function wire(root) {
  for (const panel of all(root, '[data-method]')) {
    panel.addEventListener('submit', (event) => {
      event.preventDefault();
      void submit(panel);
    });
    for (const mode of all(panel, '.switch input')) {
      mode.addEventListener('change', () => switchEditor(panel, mode.matches('[value=raw]')));
    }
  }
  for (const opener of all(root, '[data-opens]')) {
    const dialog = /** @type {HTMLDialogElement} */ (one(root, '#' + opener.dataset.opens));
    opener.addEventListener('click', () => dialog.showModal());
    one(dialog, '[data-closes]').addEventListener('click', () => dialog.close());
  }
}

wire(document);

// Keeps the controls that were left blank out of the address.
document.addEventListener('formdata', (event) => {
  if (event.target !== one(document, '.query')) return;
  const { formData } = /** @type {FormDataEvent} */ (event);
  for (const control of /** @type {Control[]} */ (all(document, '.query .field [name]'))) {
    if (control.value === '') formData.delete(control.name);
  }
});
