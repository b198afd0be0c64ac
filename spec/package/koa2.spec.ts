// Where Koa 2 differs from Koa 3 in a way that the conformance suite does not reach.

import Koa2 from 'koa2';
import { clientOf } from '../support/app.js';
import { viewOf } from '../support/views.js';

describe('a view on Koa 2', () => {
  it("reads a proxy's scheme in any case", async () => {
    const View = viewOf((request) => [request.absoluteUrl('/a')]);

    await clientOf(new Koa2({ proxy: true }).use(View.asView()))
      .get('/')
      .set({ Host: 'example.com', 'X-Forwarded-Proto': 'HTTPS' })
      .expect(200, ['https://example.com/a']);
  });
});
