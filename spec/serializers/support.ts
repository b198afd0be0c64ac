// What the specs of serializers share.

import { createClient } from '@libsql/client';
import { expect } from 'chai';
import { drizzle } from 'drizzle-orm/libsql';
import { APIView, ModelViewSet, ValidationError } from 'koa-rest-framework';
import { apiClient, appClient } from '../support/app.js';
import { viewSetRoutes } from '../support/routes.js';

export const REQUIRED = ['A value is required.'];
export const UNKNOWN = ['There is no such field.'];
export const TAKEN = ['Another record already has this value.'];
export const MISSING = ['There is no record with this key.'];

/** The error that a promise rejects with. It fails the spec if there is none. */
export const failureOf = (promise) =>
  promise.then(
    (value) => expect.fail(`It was accepted, with the fields ${Object.keys(value)}.`),
    (error) => error,
  );

/** The errors of a validation that must fail. */
export async function errorsOf(promise) {
  const error = await failureOf(promise);
  if (!(error instanceof ValidationError)) throw error;
  return error.detail;
}

/** The path of each message, such as `lines.1.sku`. */
export const pathsIn = (errors, above = []) =>
  Array.isArray(errors)
    ? errors.map(() => above.join('.'))
    : Object.entries(errors).flatMap(([key, inner]) => pathsIn(inner, [...above, key]));

/** The paths at which a validation fails. */
export const failingPaths = async (promise) => pathsIn(await errorsOf(promise));

/** A client of a plain view that answers with its query, or its body, once validated. */
export function validating(Serializer, settings = {}, method = 'validate') {
  class ValidatingView extends APIView {
    get(request) {
      return Serializer[method](request.queryParams, { request });
    }

    post(request) {
      return Serializer[method](request.data, { request });
    }
  }
  return apiClient(settings, ValidatingView.asView());
}

/** A client of a viewset at `/items/`. */
export function serving(source, serializer) {
  class ItemViewSet extends ModelViewSet {
    static override source = source;
    static override serializer = serializer;
    static override maxBulkCreate = 100;
  }
  return appClient(viewSetRoutes('items', ItemViewSet, { basename: 'item' }));
}

/** Gives a function that opens a SQLite database, which is closed after the current spec. */
export function useSQLite() {
  const clients = [];
  afterEach(() => clients.splice(0).forEach((client) => client.close()));
  return async (statements) => {
    const client = createClient({ url: ':memory:' });
    clients.push(client);
    await client.executeMultiple(statements);
    const queries = [];
    const db = drizzle({ client, logger: { logQuery: (query) => queries.push(query) } });
    return { db, queries };
  };
}
