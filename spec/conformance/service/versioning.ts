import Router from '@koa/router';
import {
  APIView,
  AcceptHeaderVersioning,
  HostNameVersioning,
  QueryParameterVersioning,
  URLPathVersioning,
  type APIRequest,
  type BaseVersioning,
} from 'koa-rest-framework';

class VersionView extends APIView {
  get(request: APIRequest) {
    const target = request.versioningScheme instanceof URLPathVersioning ? 'by-path' : 'ping';
    return { version: request.version, url: request.reverse(target) };
  }
}

const strict = { allowedVersions: ['v1', 'v2'] };
const withDefault = { ...strict, defaultVersion: 'v1' };
const view = (scheme: BaseVersioning | null) => VersionView.asView({ versioning: scheme });

export const versioning = new Router({ prefix: '/version' })
  .all('/none/', view(null))
  .all('/query/', view(new QueryParameterVersioning(strict)))
  .all('/query-default/', view(new QueryParameterVersioning(withDefault)))
  .all('/query-open/', view(new QueryParameterVersioning({ versionParam: 'v' })))
  .all('/accept/', view(new AcceptHeaderVersioning(strict)))
  .all('/accept-default/', view(new AcceptHeaderVersioning(withDefault)))
  .all('/host/', view(new HostNameVersioning(strict)))
  .all('/host-default/', view(new HostNameVersioning(withDefault)))
  .all('by-path', '/path/:version/', view(new URLPathVersioning(strict)))
  .all('/path/', view(new URLPathVersioning(strict)))
  .all('/path-default/', view(new URLPathVersioning(withDefault)));
