import Router from '@koa/router';
import {
  APIResponse,
  APIView,
  BaseParser,
  BaseRenderer,
  FormParser,
  IsAdminUser,
  JSONParser,
  JSONRenderer,
  MultiPartParser,
  NotFound,
  QueryParameterVersioning,
  UserRateThrottle,
  status,
  type APIRequest,
  type RequestBody,
} from 'koa-rest-framework';
import { authenticators } from './authentication.js';
import { FiveMethods } from './five-methods.js';

class EchoView extends FiveMethods {
  static override description = 'Echoes the request.';

  override answer({ method, queryParams, data, files }: APIRequest) {
    return {
      method,
      query: { a: queryParams.a ?? null, b: queryParams.b ?? null },
      data,
      files: Object.keys(files)
        .sort()
        .flatMap((field) => files[field]!.map(({ name, size }) => ({ field, name, size }))),
    };
  }
}

class VendorParser extends JSONParser {
  override mediaType = 'application/vnd.books+json';
}

class TextParser extends BaseParser {
  mediaType = 'text/*';

  parse(body: RequestBody) {
    return body.text();
  }
}

class ParamsView extends APIView {
  get({ params }: APIRequest) {
    return { first: params.first, second: params.second };
  }
}

class PingView extends APIView {
  static override description = 'Answers GET only.';

  get() {
    return { pong: true };
  }
}

class CounterView extends APIView {
  count = 0;

  get() {
    return { count: ++this.count };
  }
}

class CreatedView extends APIView {
  static override description = 'Answers POST only.';

  post() {
    const headers = { Location: '/things/7/', 'X-Custom': 'made' };
    return new APIResponse({ id: 7 }, { status: status.HTTP_201_CREATED, headers });
  }
}

class EmptyView extends APIView {
  delete() {
    return new APIResponse(undefined, { headers: { 'X-Custom': 'removed' } });
  }
}

const VALUES = new Map<unknown, unknown>(
  Object.entries({ list: [1, 'two', null], string: '<b>é</b>', blank: '', zero: 0, false: false }),
);

class ValueView extends APIView {
  get({ params }: APIRequest) {
    if (!VALUES.has(params.name)) throw new NotFound();
    return VALUES.get(params.name);
  }
}

class TextRenderer extends BaseRenderer {
  mediaType = 'text/plain';
  format = 'txt';

  render(data: object) {
    return Object.entries(data)
      .map(([key, value]) => `${key}=${value}\n`)
      .join('');
  }
}

class GreetingView extends APIView {
  static override description = 'Greets in two formats.';
  static override renderers = [JSONRenderer, TextRenderer];

  get(request: APIRequest) {
    return { greeting: 'héllo', format: request.acceptedRenderer.format };
  }
}

class GauntletView extends APIView {
  static override versioning = new QueryParameterVersioning({
    allowedVersions: ['v1', 'v2'],
    defaultVersion: 'v1',
  });
  static override authenticators = [authenticators.token];
  static override permissions = [IsAdminUser];
  static override throttles = [new UserRateThrottle({ scope: 'gauntlet', rate: '2/min' })];

  post({ version, data }: APIRequest) {
    return { version, data };
  }
}

export const dispatch = new Router()
  .all('/echo/', EchoView.asView())
  .all('/parse/json/', EchoView.asView({ parsers: [JSONParser] }))
  .all('/parse/form/', EchoView.asView({ parsers: [FormParser, MultiPartParser] }))
  .all('/parse/custom/', EchoView.asView({ parsers: [VendorParser, TextParser] }))
  .all('/params/:first/:second/', ParamsView.asView())
  .all('ping', '/ping/', PingView.asView())
  .all('/counter/', CounterView.asView())
  .all('/created/', CreatedView.asView())
  .all('/empty/', EmptyView.asView())
  .all('/value/:name/', ValueView.asView())
  .all(['/greeting/', '/greeting.:format'], GreetingView.asView())
  .all('/text-first/', GreetingView.asView({ renderers: [TextRenderer, JSONRenderer] }))
  .all('/gauntlet/', GauntletView.asView());
