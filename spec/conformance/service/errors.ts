import Router from '@koa/router';
import {
  APIException,
  APIView,
  AuthenticationFailed,
  MethodNotAllowed,
  NotAcceptable,
  NotAuthenticated,
  NotFound,
  ParseError,
  PermissionDenied,
  Throttled,
  UnsupportedMediaType,
  ValidationError,
  defaultExceptionHandler,
  type APIRequest,
  type ExceptionHandler,
} from 'koa-rest-framework';

class OutOfStock extends APIException {
  static override status = 409;
  static override defaultCode = 'out_of_stock';
  static override defaultDetail = 'Custom: out of stock.';
}

const ERRORS = new Map<unknown, new (detail?: string) => APIException>([
  ['api-exception', APIException],
  ['parse-error', ParseError],
  ['authentication-failed', AuthenticationFailed],
  ['not-authenticated', NotAuthenticated],
  ['permission-denied', PermissionDenied],
  ['method-not-allowed', MethodNotAllowed],
  ['not-acceptable', NotAcceptable],
  ['unsupported-media-type', UnsupportedMediaType],
  ['throttled', Throttled],
  ['validation-error', ValidationError],
  ['out-of-stock', OutOfStock],
]);

class RaiseView extends APIView {
  get({ params, queryParams }: APIRequest) {
    if (params.name === 'throttled-wait') throw new Throttled(undefined, { wait: 41.5 });
    if (params.name === 'validation-fields') {
      throw new ValidationError({
        name: ['Custom: too short.', 'Custom: too plain.'],
        home: { city: ['Custom: unknown.'] },
      });
    }
    const Exception = ERRORS.get(params.name) ?? NotFound;
    throw new Exception('custom' in queryParams ? 'Custom: raised on purpose.' : undefined);
  }
}

const wrap: ExceptionHandler = (error, context) => {
  const response = defaultExceptionHandler(error, context);
  response.data = { status: response.status, error: response.data };
  return response;
};

export const errors = new Router()
  .all('/raise/:name/', RaiseView.asView())
  .all('/raise-bare/:name/', RaiseView.asView({ authenticators: [] }))
  .all('/raise-wrapped/:name/', RaiseView.asView({ exceptionHandler: wrap }));
