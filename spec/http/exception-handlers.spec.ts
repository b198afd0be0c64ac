import { expect } from 'chai';
import {
  APIException,
  APIResponse,
  ImproperlyConfigured,
  JSONRenderer,
  NotFound,
  PermissionDenied,
  Throttled,
  ValidationError,
  defaultExceptionHandler,
  problemDetailsHandler,
  restFramework,
} from 'koa-rest-framework';
import { appOf, clientOf } from '../support/app.js';
import { Refuse, serve, viewOf } from '../support/views.js';

const failing = (error) => viewOf(() => Promise.reject(error));

describe('a custom exceptionHandler', () => {
  it('reshapes the default answer, and is told the request and the view', async () => {
    const exceptionHandler = async (error, context) => {
      const response = defaultExceptionHandler(error, context);
      response.data = { error: response.data, at: [context.view.viewName, context.request.path] };
      return response;
    };
    const { client } = serve(failing(null), { exceptionHandler, permissions: [Refuse] });

    await client.get('/a').expect(403, {
      error: { detail: 'refused', code: 'permission_denied' },
      at: ['Handler', '/a'],
    });
  });

  it("gets the exception's headers added while it keeps the status", async () => {
    const View = failing(new Throttled(undefined, { wait: 9 }));
    const answering = (status) =>
      serve(View, { exceptionHandler: () => new APIResponse('no', { status }) }).client.get('/');

    await answering(429).expect('Retry-After', '9');
    expect((await answering(400)).headers).not.to.have.property('retry-after');
  });

  it('may give the same response every time', async () => {
    const busy = new APIResponse('busy', { status: 429 });
    const View = viewOf(({ queryParams }) => {
      throw new Throttled(undefined, { wait: Number(queryParams.wait) });
    });
    const { client } = serve(View, { exceptionHandler: () => busy });

    await client.get('/?wait=60').expect('Retry-After', '60');
    await client.get('/?wait=1').expect('Retry-After', '1');
  });

  it('keeps a foreign error from the app by answering below 500', async () => {
    for (const [status, emitted] of [
      [409, 0],
      [502, 1],
    ]) {
      const exceptionHandler = () => new APIResponse('no', { status });
      const { app, client } = serve(failing(new RangeError()), { exceptionHandler });

      await client.get('/').expect(status);
      expect(app.errors).to.have.length(emitted);
    }
  });

  for (const [title, exceptionHandler] of Object.entries({
    'returns nothing': () => {},
    'is null': null,
  })) {
    it(`rethrows to upstream middleware when it ${title}`, async () => {
      const error = new NotFound();
      const catcher = (ctx, next) => next().catch((caught) => (ctx.body = [caught === error]));
      const app = appOf(catcher, restFramework({ exceptionHandler }), failing(error).asView());

      await clientOf(app).get('/').expect([true]);
    });
  }

  it("leaves Koa an exception's status, headers and public message", async () => {
    const rethrowing = (error) => serve(failing(error), { exceptionHandler: null }).client;

    await rethrowing(new Throttled('Slow down.', { wait: 3 }))
      .get('/')
      .expect('Retry-After', '3')
      .expect(429, 'Slow down.');
    await rethrowing(new APIException('secret')).get('/').expect(500, 'Internal Server Error');
    await rethrowing(null).put('/').expect(405).expect('Allow', 'GET, HEAD, OPTIONS');
  });

  it('is reported when it gives plain data', async () => {
    const error = new NotFound();
    const { app, client } = serve(failing(error), { exceptionHandler: () => ({ error: 'no' }) });

    await client.get('/').expect(500);
    expect(app.errors[0]).to.be.instanceOf(ImproperlyConfigured).and.to.include({ cause: error });
  });
});

describe('problemDetailsHandler', () => {
  const raise = (error, settings = {}) =>
    serve(failing(error), { exceptionHandler: problemDetailsHandler, ...settings }).client.get('/');

  it('answers in the format of RFC 9457, with the code and the headers', async () => {
    await raise(new Throttled('Slow down.', { wait: 3 }))
      .expect('Content-Type', 'application/problem+json')
      .expect('Retry-After', '3')
      .expect(429, {
        type: 'about:blank',
        title: 'Too Many Requests',
        status: 429,
        detail: 'Slow down.',
        code: 'throttled',
      });
  });

  it('puts field errors under errors, where they cannot clash with its members', async () => {
    const { body } = await raise(new ValidationError({ title: 'Too long.' }));

    expect(body).to.deep.include({ title: 'Bad Request', errors: { title: ['Too long.'] } });
  });

  it('takes the members of an object, except for the status', async () => {
    const { body } = await raise(new PermissionDenied({ type: '/credit', left: 3, status: 200 }));
    expect(body).to.include({ type: '/credit', left: 3, status: 403 });
  });

  it('reveals nothing of an unexpected error', async () => {
    const { body } = await raise(new Error('secret')).expect(500);
    expect(body).to.include({ detail: APIException.defaultDetail, code: 'error' });
  });

  it('keeps the type of a renderer that does not write JSON', async () => {
    const text = Object.assign(new JSONRenderer(), { mediaType: 'text/plain', format: 'txt' });
    await raise(new NotFound(), { renderers: [text] }).expect('Content-Type', /^text\/plain/);
  });
});
