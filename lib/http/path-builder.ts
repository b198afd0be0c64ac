// Fills in the parameters of a route, so that the path leads back to it with the same values.

import type { Context } from 'koa';
import { type ParamData, type Token, compile, parse } from 'path-to-regexp';
import { memoize } from '../core/memoize.js';
import { type Route, type RouteTable, isExclusive, routesOf } from './compat/koa-router.js';

type Values = Readonly<Record<string, string>>;
type Encoder = (text: string) => string;

/** From the usual spelling to one that matches no literal: routers match before they decode. */
const ENCODERS: readonly Encoder[] = [
  encodeURIComponent,
  (text) => encodeURIComponent(text).replaceAll('.', '%2E'),
  (text) => encodeURIComponent(text).replace(/^[^%]/, escaped),
  (text) => encodeURIComponent(text).replace(/%..|./g, (unit) => (unit[1] ? unit : escaped(unit))),
];

function escaped(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
}

/** Clients remove these segments from a path, even if the dots are percent-encoded. */
const ENCODED_DOT_SEGMENT = /\/(?:\.|%2E){1,2}(?:\/|$)/;

/** Whether decoded text is, or has between its slashes, `.` or `..`. */
export function hasDotSegment(text: string): boolean {
  return /(?:^|\/)\.\.?(?:\/|$)/.test(text);
}

/** The parameter before a pattern's `.:format`, or else empty. Null if it has no such suffix. */
export function parameterBeforeSuffix(pattern: string): string | null {
  const match = /(?:[:*](\w+)\}?)?\{?\.:format\b/.exec(pattern);
  return match && (match[1] ?? '');
}

/** The formats that a route's view renders, or null if it may take any suffix for one. */
type FormatReader = (route: Route, ctx: Context) => ReadonlySet<string> | null;
let formatsOf: FormatReader = () => null;

/** Lets a layer that can read views say which suffixes are formats, so that fewer dots are escaped. */
export function readFormatsWith(reader: FormatReader): void {
  formatsOf = reader;
}

class PathBuilder {
  /** The route's parameters, in order. */
  readonly names: readonly string[];
  readonly required: readonly string[];
  readonly #route: Route;
  readonly #wildcards: readonly string[];
  readonly #fill: (data: ParamData) => string;
  /** Whether each parameter is a whole segment, so that the route itself cannot misread one. */
  readonly #isUnambiguous: boolean;

  constructor(route: Route) {
    const pattern = route.path as string;
    const { tokens } = parse(pattern);
    this.#route = route;
    this.names = namesIn(tokens);
    this.required = namesIn(tokens.filter(({ type }) => type !== 'group'));
    this.#wildcards = this.names.filter((name) => route.isWildcard(name));
    this.#fill = compile(pattern, { encode: false });
    this.#isUnambiguous = /^(?:\/(?::\w+|[\w.~-]*))*(?:\{\/\})?$/.test(pattern);
  }

  /** The path for these values, or null if none leads to the route. Its router is the last one. */
  build(values: Values, ctx: Context, routers: readonly RouteTable[]): string | null {
    const path = this.#spell(values);
    if (ENCODED_DOT_SEGMENT.test(path)) return null;

    const readers = this.#isUnambiguous ? [] : [this.#route];
    for (const router of routers) readers.push(...this.#rivalsOn(router));
    const isRight = !readers.some((route) => this.#misreads(route, path, values, ctx));
    return isRight ? path : this.#escape(values, readers, ctx);
  }

  /** Percent-encodes as little as will keep the path from the routes that would misread it. */
  #escape(values: Values, all: readonly Route[], ctx: Context): string | null {
    const names = Object.keys(values).filter((name) => !this.#isSelector(name, values, ctx));

    // A route that takes the path whatever its values, such as a catch-all, is meant to.
    const sample = { ...values };
    for (const name of names) sample[name] = this.#wildcards.includes(name) ? ANY_PATH : ANY_VALUE;
    const samplePath = this.#spell(sample);
    const readers = all.filter((route) => !this.#misreads(route, samplePath, sample, ctx));

    const encoders = new Map(names.map((name) => [name, ENCODERS.at(-1)!]));
    const misreaders = (): Route[] => {
      const path = this.#spell(values, encoders);
      return readers.filter((route) => this.#misreads(route, path, values, ctx));
    };
    const unavoidable = misreaders();
    if (unavoidable.some((route) => route === this.#route || endsChain(route))) return null;
    for (const name of names) {
      for (const encoder of ENCODERS) {
        encoders.set(name, encoder);
        if (misreaders().length <= unavoidable.length) break;
      }
    }
    return this.#spell(values, encoders);
  }

  /** A version, or a prefix of the request's own path, may select an earlier route on purpose. */
  #isSelector(name: string, values: Values, ctx: Context): boolean {
    if (name === 'version') return /:version\/./.test(this.#route.path as string);
    const value = values[name]!;
    const isShared = (ctx.params as Values | undefined)?.[name] === value;
    const isPrefix = name !== this.names.at(-1) || this.#route.prefix.includes(`:${name}`);
    return isShared && isPrefix && ctx.path.includes(`/${value}/`);
  }

  #spell(values: Values, encoders?: ReadonlyMap<string, Encoder>): string {
    const data: ParamData = {};
    for (const name of Object.keys(values)) {
      const encode = encoders?.get(name) ?? encodeURIComponent;
      const text = values[name]!;
      const isWildcard = this.#wildcards.includes(name);
      data[name] = isWildcard ? text.split('/').map(encode).join('/') : encode(text);
    }
    return this.#fill(data);
  }

  /** Whether a route would take the path for other values, or our own would not take it. */
  #misreads(route: Route, path: string, values: Values, ctx: Context): boolean {
    if (!route.matches(path)) return route === this.#route;
    const read = route.paramsOf(path);
    const before = values.format === undefined && parameterBeforeSuffix(String(route.path));
    // A view returns a suffix that is none of its formats to the parameter before it.
    if (before && read.format !== undefined && formatsOf(route, ctx)?.has(read.format) === false) {
      read[before] += `.${read.format}`;
    }
    return Object.keys(values).some((name) => read[name] !== values[name]);
  }

  #rivalsOn(router: RouteTable): readonly Route[] {
    return (isExclusive(router) ? this.#rivalsAmong : this.#rivalsBefore)(routesOf(router));
  }

  /** The routes that could match one of our paths, so that a link is tested against few. */
  readonly #rivalsAmong = memoize((routes: readonly Route[]) => {
    const own = this.#route;
    const literals = leadingLiterals(own);
    return routes.filter(
      (route) =>
        route !== own &&
        route.methods.some((method) => own.methods.includes(method)) &&
        leadingLiterals(route).every((word, at) => !word || !literals[at] || word === literals[at]),
    );
  });

  readonly #rivalsBefore = memoize((routes: readonly Route[]) => {
    const position = routes.indexOf(this.#route);
    return this.#rivalsAmong(position < 0 ? routes : routes.slice(0, position));
  });
}

/** The builder of a route whose path is text. */
export const pathBuilderOf = memoize((route: Route) => new PathBuilder(route));

/** Any parameter matches these, and no literal does. */
const ANY_VALUE = '\0';
const ANY_PATH = Array(10).fill(ANY_VALUE).join('/');

function namesIn(tokens: readonly Token[]): string[] {
  return tokens.flatMap((token) => {
    if (token.type === 'group') return namesIn(token.tokens);
    return token.type === 'text' ? [] : [token.name];
  });
}

/** The segments before any optional part or wildcard, with null for one that has a parameter. */
function leadingLiterals({ path }: Route): (string | null)[] {
  if (typeof path !== 'string') return [];
  const fixed = path.replace(/\{\/\}$/, '').replace(/[^/]*[{*\\(].*/, '');
  return fixed.split('/').map((word) => (word.includes(':') ? null : word.toLowerCase()));
}

/** A handler that takes no `next`, as a view does not, cannot pass a request on. */
function endsChain({ handlers }: Route): boolean {
  return handlers.some((handler) => (handler as () => unknown).length < 2);
}
