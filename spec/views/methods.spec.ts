import { expect } from 'chai';
import {
  APIResponse,
  APIView,
  BaseMetadata,
  IsAuthenticated,
  JSONParser,
  SimpleMetadata,
} from 'koa-rest-framework';
import { serve, viewOf } from '../support/views.js';

class BookListView extends APIView {
  static override description = 'Lists the books.';
  static override parsers = [JSONParser];
  get() {
    return ['é'];
  }
  delete() {}
}
const ALLOW = 'GET, HEAD, DELETE, OPTIONS';

describe('finding the handler', () => {
  for (const method of ['get', 'post', 'put', 'patch', 'delete', 'options']) {
    it(`sends ${method.toUpperCase()} to the method of that name`, async () => {
      class OneView extends APIView {}
      OneView.prototype[method] = async () => [method];
      await serve(OneView).client[method]('/').expect(200, [method]);
    });
  }

  it('takes a handler that is written as a field', async () => {
    class FieldView extends APIView {
      get = () => [this.request.method];
    }
    await serve(FieldView).client.get('/').expect(200, ['GET']);
  });

  it('answers 405 with Allow, before it reads the body', async () => {
    const { client } = serve(BookListView);
    const { body } = await client.post('/').type('json').send('{').expect('Allow', ALLOW);

    expect(body.code).to.equal('method_not_allowed');
    expect(body.detail).to.include('POST');
  });

  it('never takes a helper for the handler of an uncommon method', async () => {
    class HelpfulView extends BookListView {
      purge() {}
    }
    await serve(HelpfulView).client.purge('/').expect(405);
  });

  it('tells a caller who is refused nothing of its methods', async () => {
    const { client } = serve(BookListView, { permissions: [IsAuthenticated] });
    const { headers } = await client.post('/').expect(403);

    expect(headers).not.to.have.property('allow');
  });
});

describe('HEAD', () => {
  it('has the type and the length in bytes of GET', async () => {
    const { client } = serve(BookListView);
    await client.head('/').expect(200).expect('Content-Type', /json/).expect('Content-Length', '6');
  });

  it('is a 405 where there is no GET', async () => {
    await serve(APIView).client.head('/').expect(405).expect('Allow', 'OPTIONS');
  });

  it('keeps the type and length that a head handler states', async () => {
    class FileView extends BookListView {
      head() {
        const headers = { 'Content-Type': 'application/json', 'Content-Length': '5000' };
        return new APIResponse(undefined, { status: 200, headers });
      }
    }
    await serve(FileView)
      .client.head('/')
      .expect(200)
      .expect('Content-Type', 'application/json')
      .expect('Content-Length', '5000');
  });

  it('states no false length for a web Response', async () => {
    const { client } = serve(viewOf(() => new Response('longer than two')));
    const { headers } = await client.head('/').expect(200);

    expect(headers).not.to.have.property('content-length');
  });
});

describe('OPTIONS', () => {
  it('describes the view', async () => {
    await serve(BookListView)
      .client.options('/')
      .expect('Allow', ALLOW)
      .expect(200, {
        name: 'Book List',
        description: 'Lists the books.',
        renders: ['application/json'],
        parses: ['application/json'],
      });
  });

  it('takes the name from viewName', async () => {
    class NamedView extends BookListView {
      static override viewName = 'Catalogue';
    }
    const { body } = await serve(NamedView).client.options('/');
    expect(body.name).to.equal('Catalogue');
  });

  it('answers with the metadata policy of the settings', async () => {
    class Methods extends BaseMetadata {
      async determineMetadata(_request, view) {
        return { methods: view.allowedMethods.join(', ') };
      }
    }
    const { client } = serve(BookListView, { metadata: Methods });

    await client.options('/').expect(200, { methods: ALLOW });
  });

  it('is a 405, and left out of Allow, with no metadata policy', async () => {
    const { client } = serve(BookListView, { metadata: null });
    await client.options('/').expect(405).expect('Allow', 'GET, HEAD, DELETE');
  });

  it('is brought back by a policy or a handler on the class', async () => {
    class DescribedView extends BookListView {
      static override metadata = SimpleMetadata;
    }
    class HandledView extends BookListView {
      override options() {}
    }
    await serve(DescribedView, { metadata: null }).client.options('/').expect(200);
    await serve(HandledView, { metadata: null }).client.options('/').expect(204);
  });
});
