import { expect } from 'chai';
import * as framework from 'koa-rest-framework';
import { serve, viewOf } from '../support/views.js';

const {
  APIException,
  ImproperlyConfigured,
  NotAuthenticated,
  NotFound,
  Throttled,
  ValidationError,
} = framework;
const authenticators = [new framework.TokenAuthentication({ verify: () => null })];

const serving = (handler, settings = { authenticators }) => serve(viewOf(handler), settings);
const raise = (error, settings?) => serving(() => Promise.reject(error), settings).client.get('/');

describe('an APIException', () => {
  const family = {
    APIException: [500, 'error'],
    ParseError: [400, 'parse_error'],
    AuthenticationFailed: [401, 'authentication_failed'],
    NotAuthenticated: [401, 'not_authenticated'],
    PermissionDenied: [403, 'permission_denied'],
    NotFound: [404, 'not_found'],
    MethodNotAllowed: [405, 'method_not_allowed'],
    NotAcceptable: [406, 'not_acceptable'],
    PayloadTooLarge: [413, 'payload_too_large'],
    UnsupportedMediaType: [415, 'unsupported_media_type'],
    Throttled: [429, 'throttled'],
    ServiceUnavailable: [503, 'service_unavailable'],
  };
  for (const [name, [status, code]] of Object.entries(family)) {
    it(`answers ${status} and ${code} for ${name}, and is no fault of the app's`, async () => {
      const Exception = framework[name];
      const { app, client } = serving(() => Promise.reject(new Exception()));

      await client.get('/').expect(status, { detail: Exception.defaultDetail, code });
      expect(app.errors).to.deep.equal([]);
    });
  }

  it('takes its own text, status, code and headers, and never sends its cause', async () => {
    const options = { status: 410, code: 'gone', headers: { 'X-A': 'b' }, cause: 'secret' };
    const error = new NotFound('Sold.', options);

    await raise(error).expect('X-A', 'b').expect(410, { detail: 'Sold.', code: 'gone' });
    expect(error).to.include({ cause: 'secret', name: 'NotFound', message: 'Sold.' });
  });

  it('sends an object as the whole body', async () => {
    await raise(new NotFound({ errno: 7 })).expect(404, { errno: 7 });
  });

  it('takes its defaults from the statics of a subclass', async () => {
    class OutOfStock extends APIException {
      static override status = 409;
      static override defaultCode = 'out_of_stock';
      static override defaultDetail = 'Sold out.';
    }
    await raise(new OutOfStock()).expect(409, { detail: 'Sold out.', code: 'out_of_stock' });
  });

  it('leaves the stack traces of other errors as they were', () => {
    const before = Error.stackTraceLimit;
    expect(new NotFound().stack).not.to.include('\n');
    expect(new APIException().stack).to.include('\n');
    expect(Error.stackTraceLimit).to.equal(before);
  });

  it('rounds the wait of Throttled up, and leaves out one that is unknown', async () => {
    await raise(new Throttled(undefined, { wait: 1.2 })).expect('Retry-After', '2');
    await raise(new Throttled(undefined, { wait: -3 })).expect('Retry-After', '0');
    for (const wait of [null, NaN, Infinity]) {
      const { headers } = await raise(new Throttled(undefined, { wait })).expect(429);
      expect(headers).not.to.have.property('retry-after');
    }
  });

  it('is a 401 only with a challenge: that of the view, or its own', async () => {
    const own = new NotAuthenticated(undefined, { headers: { 'www-authenticate': 'Mine' } });

    await raise(new NotAuthenticated()).expect(401).expect('WWW-Authenticate', 'Token');
    await raise(own).expect(401).expect('WWW-Authenticate', 'Mine');
    await raise(new NotAuthenticated(), {}).expect(403);
  });
});

describe('a ValidationError', () => {
  it('makes a list of a lone message', async () => {
    await raise(new ValidationError('No.')).expect(400, ['No.']);
  });

  it('makes a list of each message in a map of fields, at any depth', async () => {
    const error = new ValidationError({ a: 'One.', b: ['Two.'], c: { 0: 'Three.' } });
    await raise(error).expect(400, { a: ['One.'], b: ['Two.'], c: { 0: ['Three.'] } });
  });
});

describe('ctx.throw', () => {
  const throwing = (...args) => serving(({ ctx }) => ctx.throw(...args)).client.get('/');

  it('is answered like an exception for a 4xx', async () => {
    await throwing(409, 'Taken.').expect(409, { detail: 'Taken.', code: 'conflict' });
    await throwing(403).expect(403, { detail: 'Forbidden', code: 'permission_denied' });
  });

  it('keeps its headers', async () => {
    await throwing(429, { headers: { 'Retry-After': '5' } }).expect('Retry-After', '5');
  });

  it("gets the view's challenge for a 401, and Allow for a 405", async () => {
    await throwing(401).expect(401).expect('WWW-Authenticate', 'Token');
    await throwing(405).expect(405).expect('Allow', 'GET, HEAD, OPTIONS');
  });

  it('hides a message that is not to be exposed', async () => {
    const response = throwing(400, 'secret', { expose: false });
    await response.expect(400, { detail: 'Bad Request', code: 'bad_request' });
  });

  it('takes an APIException', async () => {
    await throwing(new NotFound('Sold.')).expect(404, { detail: 'Sold.', code: 'not_found' });
  });

  it('has a like in ctx.assert', async () => {
    const { client } = serving((request) => request.assert(false, 402, 'Pay.'));
    await client.get('/').expect(402, { detail: 'Pay.', code: 'payment_required' });
  });
});

describe("an exception class of the app's own", () => {
  const misnamed = { statusCode: 'status', code: 'defaultCode', default_detail: 'defaultDetail' };
  for (const [name, meant] of Object.entries(misnamed)) {
    it(`is refused if it has a static "${name}", which would be ignored`, () => {
      const Done = Object.assign(class Done extends APIException {}, { [name]: 409 });

      expect(() => new Done()).to.throw(ImproperlyConfigured, `Write "static ${meant}"`);
    });
  }
});
