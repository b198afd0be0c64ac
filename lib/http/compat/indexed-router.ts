// Extends @koa/router through `match`, `register` and `stack`, as it has no hook for matching.
// koa-router.ts reads any router; this is the one that we build.

import { METHODS } from 'node:http';
import Router, { type Layer, type MatchResult } from '@koa/router';
import type { Middleware } from 'koa';
import { Route } from './koa-router.js';
import { isLegacyLayer, toLegacy } from './legacy-patterns.js';

interface Node {
  /** Positions in the router's stack. */
  readonly layers: number[];
  readonly literals: Map<string, Node>;
  parameter?: Node;
}

/** @koa/router tests every route on every request. This first narrows them by the path's segments. */
export class IndexedRouter extends Router {
  #root = newNode();
  #indexed = 0;

  /**
   * Adds a route for every method. The public `all` cannot set `strict` for a single route, and in
   * version 13 a route cannot be less strict than its router.
   */
  addRoute(pattern: string, view: Middleware, options: { name: string; strict: boolean }): Route {
    return new Route(this.register(installedSyntax(pattern), METHODS, view, options) as Layer);
  }

  /** The routes that match a path, by any method, in order. */
  routesMatching(path: string): Route[] {
    return this.match(path, 'GET').path.map((layer) => new Route(layer));
  }

  override match(path: string, method: string): MatchResult {
    while (this.#indexed < this.stack.length) this.#add(this.#indexed++);

    const found: number[] = [];
    collect(this.#root, path.toLowerCase().split('/'), 1, found);
    const stack = found.sort((a, b) => a - b).map((position) => this.stack[position]);
    // The inherited method reads only `this.stack`, so it can be run on the candidates alone.
    return super.match.call({ stack }, path, method);
  }

  /** Indexes a layer by its leading segments, as long as they are literals or whole parameters. */
  #add(position: number): void {
    const { path, opts } = this.stack[position] as Layer;
    const pattern =
      typeof path === 'string' && !opts.pathAsRegExp ? path.replace(/\{\/\}\??$/, '') : '';
    let node = this.#root;
    for (const segment of pattern.startsWith('/')
      ? pattern.toLowerCase().split('/').slice(1)
      : []) {
      if (/^:\w+(\.:\w+)?$/.test(segment)) {
        node = node.parameter ??= newNode();
      } else if (/^[\w~-]+(\.:?\w+)*$/.test(segment)) {
        const word = stem(segment);
        if (!node.literals.has(word)) node.literals.set(word, newNode());
        node = node.literals.get(word)!;
      } else {
        break;
      }
    }
    node.layers.push(position);
  }
}

/** An app's own router compiles the paths again when it mounts ours, so they are in its syntax. */
export function installedSyntax(pattern: string): string {
  return isLegacyLayer(new Router().register('/', [], [])) ? toLegacy(pattern) : pattern;
}

function newNode(): Node {
  return { layers: [], literals: new Map() };
}

function collect(node: Node | undefined, segments: string[], depth: number, found: number[]): void {
  if (!node) return;
  found.push(...node.layers);
  const segment = segments[depth];
  if (segment === undefined) return;
  collect(node.literals.get(stem(segment)), segments, depth + 1, found);
  collect(node.parameter, segments, depth + 1, found);
}

/** A segment without its format suffix. */
function stem(segment: string): string {
  const dot = segment.indexOf('.');
  return dot < 0 ? segment : segment.slice(0, dot);
}
