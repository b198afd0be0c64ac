import Router from '@koa/router';
import { expect } from 'chai';
import { APIView } from 'koa-rest-framework';
import { appOf, clientOf } from '../support/app.js';

describe('a link to a route whose name is slightly off', () => {
  it('tells the app the name that there is', async () => {
    class LinkView extends APIView {
      get(request) {
        return request.reverse('projects-list');
      }
    }
    const app = appOf(new Router().all('project-list', '/', LinkView.asView()).routes());

    await clientOf(app).get('/').expect(500);

    expect(app.errors[0].message).to.include('Did you mean "project-list"?');
  });
});
