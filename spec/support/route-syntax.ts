// Specs write paths in today's syntax. Under @koa/router 13, this respells those that they give to a
// router of their own, as its user would. The package's routers call `register`, and get no help.

import Router from '@koa/router';
import { installedSyntax } from '../../lib/http/compat/indexed-router.js';

const respelt = (argument) =>
  typeof argument === 'string' && /^[/{]/.test(argument) ? installedSyntax(argument) : argument;

for (const method of ['all', 'get']) {
  const original = Router.prototype[method];
  Router.prototype[method] = function (...parameters) {
    return original.apply(this, parameters.map(respelt));
  };
}
