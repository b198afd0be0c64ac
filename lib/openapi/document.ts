// Puts the document together.

import { isRecord } from '../core/objects.js';
import {
  ImproperlyConfigured,
  checkOptions,
  listOf,
  mustBe,
  text,
  validateOptions,
} from '../core/option-validators.js';
import { toJSON } from '../policies/renderers.js';
import { CONFIG } from '../views/as-view.js';
import { securityOf } from './access.js';
import { answerTypes, requestBodyOf, successOf } from './bodies.js';
import { Components } from './components.js';
import { errorResponse } from './error-responses.js';
import { errorStatusesOf } from './error-statuses.js';
import { operationIds, summaryOf, tagOf } from './names.js';
import type { Info, OpenAPIDocument, OperationObject, Server } from './objects.js';
import { parametersOf } from './parameters.js';
import {
  type App,
  type RouteOperation,
  labelOf,
  routeOperations,
  shapeOf,
  undescribable,
} from './route-operations.js';
import { routesOfApp } from './routes.js';
import { acceptSuffix, isDeprecated, serverOf } from './versions.js';

/** What `generateOpenAPI` takes. */
export interface OpenAPIOptions {
  /** The version to describe. By default the default one, or else the last that is allowed. */
  version?: string;
  /** OpenAPI's Info Object. By default the title is "API", and the version is the one described. */
  info?: Partial<Info>;
  /** OpenAPI's Server Objects. By default the `baseUrl` setting, or else `/`. */
  servers?: readonly Server[];
}

export const DOCUMENT_READERS = {
  info: mustBe<Partial<Info>>("an object such as { title: 'Bookshop' }", isRecord),
  servers: listOf(
    mustBe<Server>(
      "a list such as [{ url: 'https://api.example.com' }]",
      (server) => isRecord(server) && typeof server.url === 'string',
    ),
  ),
};

/**
 * Describes the views on an app's routers in OpenAPI 3.1. The app need not be listening, and no
 * handler, check of credentials, permission or throttle is run.
 *
 * @example
 * const document = await generateOpenAPI(app, { version: 'v2', info: { title: 'Bookshop' } });
 * await writeFile('openapi.json', JSON.stringify(document, null, 2));
 */
export async function generateOpenAPI(
  app: App,
  options: OpenAPIOptions = {},
): Promise<OpenAPIDocument> {
  const readers = { ...DOCUMENT_READERS, version: text };
  checkOptions('generateOpenAPI()', options, Object.keys(readers));
  const { version, ...given } = validateOptions(readers, options, (name) => `The option "${name}"`);
  if (typeof (app as Partial<App> | undefined)?.createContext !== 'function') {
    throw new ImproperlyConfigured('generateOpenAPI() takes the Koa app, which has the settings.');
  }

  const calls = routeOperations(app, routesOfApp(app.middleware), version ?? null);
  if (version !== undefined && !calls.some((call) => call.version === version)) {
    throw new ImproperlyConfigured(
      `No view serves the version "${version}". Name one of the "allowedVersions", or none.`,
    );
  }
  return JSON.parse(await writeDocument(calls, given)) as OpenAPIDocument;
}

/** The document as JSON, in which form it shares no object with a serializer or a policy. */
export async function writeDocument(
  calls: readonly RouteOperation[],
  { info, servers }: Omit<OpenAPIOptions, 'version'>,
): Promise<string> {
  const components = new Components();
  const paths: OpenAPIDocument['paths'] = {};
  const pathsByShape = new Map<string, string>();
  for (const [call, operationId] of operationIds(calls)) {
    const path = pathsByShape.get(shapeOf(call.path)) ?? call.path;
    pathsByShape.set(shapeOf(path), path);
    components.user = labelOf(call);
    try {
      const operation = { operationId, ...(await operationOf(call, path, components)) };
      (paths[path] ??= {})[call.method.toLowerCase()] = operation;
    } catch (error) {
      throw undescribable(call, error);
    }
  }

  const typical = calls.find(({ scheme }) => scheme) ?? calls[0];
  return toJSON({
    openapi: '3.1.0',
    info: {
      ...info,
      title: info?.title ?? 'API',
      version: info?.version ?? typical?.version ?? '1',
    },
    servers: [...(servers ?? [serverOf(typical, typical?.view[CONFIG].baseUrl ?? null)])],
    paths,
    components: components.toObject(),
  } satisfies OpenAPIDocument);
}

async function operationOf(
  call: RouteOperation,
  path: string,
  components: Components,
): Promise<Omit<OperationObject, 'operationId'>> {
  const { operation } = call;
  const parameters = parametersOf(call, path);
  const responses = successOf(call, components);
  for (const status of await errorStatusesOf(call)) {
    responses[status] = errorResponse(call, status, components);
  }
  return {
    summary: operation.summary ?? summaryOf(call),
    description: descriptionOf(call) || undefined,
    tags: [...(operation.tags ?? [tagOf(call)])],
    deprecated: (operation.deprecated ?? isDeprecated(call)) || undefined,
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody: requestBodyOf(call, components),
    responses,
    security: securityOf(call, components),
  };
}

function descriptionOf(call: RouteOperation): string {
  const { view, operation } = call;
  const own = operation.description ?? view.viewDescription;
  const suffix = acceptSuffix(call);
  // OpenAPI ignores a parameter named Accept, and a 204 has no media type to show the version in.
  return suffix ? `${own}\n\nSend \`Accept: ${answerTypes(view)[0]}${suffix}\`.`.trim() : own;
}
