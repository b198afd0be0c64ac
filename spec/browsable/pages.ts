// What the specs of the browsable API share: apps that list it, and ways to read a page's HTML.

import { JSONRenderer } from 'koa-rest-framework';
import { BrowsableAPIRenderer } from 'koa-rest-framework/browsable';
import supertest from 'supertest';
import { apiOf } from '../support/app.js';

export const renderers = [JSONRenderer, BrowsableAPIRenderer];

export const BROWSER = {
  Accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8',
};

/** A client that asks as a browser does, and keeps cookies. */
export const visitorOf = (app) => supertest.agent(app.callback()).set(BROWSER);

/** An app of the given middleware with the renderer listed, and a visitor to it. */
export function site(middleware, settings = {}) {
  const app = apiOf({ renderers, ...settings }, middleware);
  return { app, visitor: visitorOf(app) };
}

const CHARACTERS = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'" };
const decode = (html) => html.replace(/&(amp|lt|gt|quot|#39);/g, (_, name) => CHARACTERS[name]);

/** The HTML of the first element that starts as given, such as `nav class="pager"`; or nothing. */
export function part(html, start) {
  const name = start.split(' ')[0];
  return new RegExp(`<${start}[\\s>][^]*?</${name}>`).exec(html)?.[0] ?? '';
}

/** The text of some HTML, with its spacing evened out. */
export const textOf = (html) =>
  decode(html.replace(/<[^>]*>/g, ''))
    .replace(/\s+/g, ' ')
    .trim();

/** The attributes of each element of a name. */
export function tags(html, name) {
  const body = html.replace(/<(script|style)[^]*?<\/\1>/g, '');
  return [...body.matchAll(new RegExp(`<${name}(?=[\\s>])([^>]*)>`, 'g'))].map(([, inside]) =>
    Object.fromEntries(
      [...inside.matchAll(/([\w-]+)(?:="([^"]*)")?/g)].map(([, key, value = '']) => [
        key,
        decode(value),
      ]),
    ),
  );
}

export const hrefsIn = (html) => tags(html, 'a').flatMap(({ href }) => href ?? []);

/** The JSON that a page shows, as text. */
export const jsonIn = (html) => decode(part(html, 'pre').replace(/<[^>]*>/g, ''));

/** The methods that a page has forms for. */
export const methodsIn = (html) =>
  tags(part(html, 'section id="forms"'), '\\w+').flatMap((each) => each['data-method'] ?? []);

/** The HTML of one method's form. */
export const formIn = (html, method) =>
  part(html, `details name="method"(?: open)? data-method="${method}"`);

/** The attributes of a form's controls, by the name of the field. */
export const controlsIn = (html) =>
  Object.fromEntries(
    tags(html, '(?:input|select|textarea)')
      .filter((each) => each.id && each.name)
      .map((each) => [each.name, each]),
  );
