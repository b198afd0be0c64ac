import type { APIRequest } from '../http/request.js';
import { matchedPattern } from '../http/compat/koa-router.js';
import type { BaseRenderer } from './renderers.js';

/**
 * Takes the suffix of a route such as `/books/:id{.:format}` out of the parameters. The router
 * splits at any last dot, so a suffix that no renderer knows goes back to the parameter before it.
 */
export function takeFormatSuffix(
  request: APIRequest,
  renderers: readonly BaseRenderer[],
): string | null {
  if (request.params.format === undefined) return null;
  const suffixed = /(?:[:*](\w+)\}?)?\{?\.:format\b/.exec(matchedPattern(request.ctx));
  if (!suffixed) return null;

  const { format, ...params } = request.params;
  const before = suffixed[1] ?? '';
  request.params = params;
  if (params[before] === undefined) return format;
  if (renderers.some((renderer) => renderer.format === format)) return format;
  params[before] += `.${format}`;
  return null;
}
