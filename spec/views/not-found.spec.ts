import { expect } from 'chai';
import { IsAuthenticated, JSONRenderer, NotFoundView, auditApp } from 'koa-rest-framework';
import { BrowsableAPIRenderer } from 'koa-rest-framework/browsable';
import { generateOpenAPI } from 'koa-rest-framework/openapi';
import { apiOf, clientOf } from '../support/app.js';
import { token } from '../support/policies.js';
import { routesOf } from '../support/routes.js';
import { viewOf } from '../support/views.js';

describe('NotFoundView', () => {
  const app = apiOf(
    {
      strict: true,
      authenticators: [token],
      permissions: [IsAuthenticated],
      renderers: [JSONRenderer, new BrowsableAPIRenderer()],
      envelope: { error: { error: '$code' } },
    },
    routesOf({ '/known': viewOf(() => 1).asView() }),
    NotFoundView.asView(),
  );

  it("answers an unknown path in the API's own format, whatever the request", async () => {
    const client = clientOf(app);

    for (const method of ['get', 'post', 'delete', 'options']) {
      await client[method]('/unknown')
        .set('Authorization', 'Token wrong')
        .accept('image/png')
        .expect(404, { error: 'not_found' });
    }
    await client.get('/unknown').accept('html').expect(404).expect('Content-Type', /html/);
    await client.get('/known').expect(401);
  });

  it('is neither a finding nor an operation', async () => {
    expect(auditApp(app).findings).to.eql([]);
    expect((await generateOpenAPI(app)).paths).to.have.keys('/known');
  });
});
