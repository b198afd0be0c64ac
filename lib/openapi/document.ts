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
import { type App, isApp } from '../http/compat/koa.js';
import { toJSON } from '../policies/renderers.js';
import { CONFIG } from '../views/as-view.js';
import { securityOf } from './access.js';
import { requestBodyOf, responseTypes, successOf } from './bodies.js';
import { Components } from './components.js';
import { errorResponse, errorStatusesOf } from './errors.js';
import { operationIds, summaryOf, tagOf } from './names.js';
import type { Info, OpenAPIDocument, OperationObject, Server } from './objects.js';
import { parametersOf } from './parameters.js';
import {
  type RouteOperation,
  labelOf,
  routeOperations,
  shapeOf,
  undescribable,
} from './route-operations.js';
import { routesOfApp } from './routes.js';
import { withETag } from './transactions.js';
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

export const DOCUMENT_VALIDATORS = {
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
 * handler, authenticator, permission or throttle is run.
 *
 * @example
 * const document = await generateOpenAPI(app, { version: 'v2', info: { title: 'Bookshop' } });
 * await writeFile('openapi.json', JSON.stringify(document, null, 2));
 */
export async function generateOpenAPI(
  app: App,
  options: OpenAPIOptions = {},
): Promise<OpenAPIDocument> {
  const validators = { ...DOCUMENT_VALIDATORS, version: text };
  checkOptions('generateOpenAPI()', options, Object.keys(validators));
  const where = (name: string): string => `The option "${name}"`;
  const { version, ...given } = validateOptions(validators, options, where);
  if (!isApp(app)) {
    throw new ImproperlyConfigured('generateOpenAPI() takes the Koa app, which has the settings.');
  }

  const routeOps = routeOperations(app, routesOfApp(app), version ?? null);
  if (version !== undefined && !routeOps.some((routeOp) => routeOp.version === version)) {
    throw new ImproperlyConfigured(
      `No view serves the version "${version}". Name one of the "allowedVersions", or none.`,
    );
  }
  return JSON.parse(await writeDocument(routeOps, given)) as OpenAPIDocument;
}

/** The document as JSON, in which form it shares no object with a serializer or a policy. */
export async function writeDocument(
  routeOps: readonly RouteOperation[],
  { info, servers }: Omit<OpenAPIOptions, 'version'>,
): Promise<string> {
  const { paths, components } = await describeOperations(routeOps);
  const typical = routeOps.find(({ scheme }) => scheme) ?? routeOps[0];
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

/** Starts again without the optional names that collide, so the routes' order decides nothing. */
async function describeOperations(
  routeOps: readonly RouteOperation[],
  avoided: ReadonlySet<string> = new Set(),
): Promise<{ paths: OpenAPIDocument['paths']; components: Components }> {
  // Views share components, which must not refuse what any one of them takes.
  const isStrict = routeOps.every(({ view }) => view[CONFIG].strict);
  const components = new Components(isStrict, avoided);
  const paths: OpenAPIDocument['paths'] = {};
  const pathsByShape = new Map<string, string>();
  for (const [routeOp, operationId] of operationIds(routeOps)) {
    const path = pathsByShape.get(shapeOf(routeOp.path)) ?? routeOp.path;
    pathsByShape.set(shapeOf(path), path);
    components.owner = labelOf(routeOp);
    try {
      const operation = { operationId, ...(await operationOf(routeOp, path, components)) };
      (paths[path] ??= {})[routeOp.method.toLowerCase()] = operation;
    } catch (error) {
      throw undescribable(routeOp, error);
    }
  }

  if (components.contested.size === 0) return { paths, components };
  return describeOperations(routeOps, new Set([...avoided, ...components.contested]));
}

async function operationOf(
  routeOp: RouteOperation,
  path: string,
  components: Components,
): Promise<Omit<OperationObject, 'operationId'>> {
  const { operation } = routeOp;
  const parameters = parametersOf(routeOp, path);
  const responses = withETag(routeOp, successOf(routeOp, components));
  for (const status of await errorStatusesOf(routeOp)) {
    responses[status] = errorResponse(routeOp, status, components);
  }
  return {
    summary: operation.summary ?? summaryOf(routeOp),
    description: descriptionOf(routeOp) || undefined,
    tags: [...(operation.tags ?? [tagOf(routeOp)])],
    deprecated: (operation.deprecated ?? isDeprecated(routeOp)) || undefined,
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody: requestBodyOf(routeOp, components),
    responses,
    security: await securityOf(routeOp, components),
  };
}

function descriptionOf(routeOp: RouteOperation): string {
  const { view, operation } = routeOp;
  const own = operation.description ?? view.viewDescription;
  const suffix = acceptSuffix(routeOp);
  // OpenAPI ignores a parameter named Accept, and a 204 has no media type to show the version in.
  return suffix ? `${own}\n\nSend \`Accept: ${responseTypes(view)[0]}${suffix}\`.`.trim() : own;
}
