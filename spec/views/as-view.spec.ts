import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { APIView, IsAuthenticated, asView } from 'koa-rest-framework';
import { appClient, appOf, clientOf } from '../support/app.js';

class GreetingView extends APIView {
  static greeting = 'hello';

  get() {
    return { greeting: (this.constructor as typeof GreetingView).greeting };
  }
}

const forms = {
  'View.asView()': (View, overrides?) => View.asView(overrides),
  'asView(View)': (View, overrides?) => asView(View, overrides),
};

for (const [form, middlewareOf] of Object.entries(forms)) {
  describe(form, () => {
    const clientFor = (View, overrides?) => appClient(middlewareOf(View, overrides));

    it('serves the view with no restFramework() at all', async () => {
      await clientFor(GreetingView).get('/').expect(200, { greeting: 'hello' });
    });

    it('applies overrides to that middleware alone', async () => {
      const closed = clientFor(GreetingView, { permissions: [IsAuthenticated] });
      const open = clientFor(GreetingView);

      await closed.get('/').expect(403);
      await open.get('/').expect(200);
    });

    it("overrides a static field of the class's own", async () => {
      await clientFor(GreetingView, { greeting: 'hi' }).get('/').expect(200, { greeting: 'hi' });
      expect(GreetingView.greeting).to.equal('hello');
    });

    it('names the middleware after the class', () => {
      expect(middlewareOf(GreetingView, { greeting: 'hi' }).name).to.equal('GreetingView');
    });

    it('gives concurrent requests an instance each', async () => {
      let arrived = 0;
      class EchoView extends APIView {
        async get(request) {
          this.mine = request.queryParams.n;
          arrived++;
          while (arrived < 2) await tick();
          return [this.mine, this.request === request];
        }
        mine = null;
      }
      const app = appOf(middlewareOf(EchoView));

      await Promise.all([
        clientOf(app).get('/?n=1').expect(['1', true]),
        clientOf(app).get('/?n=2').expect(['2', true]),
      ]);
    });

    it('ends the chain, and shows upstream middleware its status and body', async () => {
      const seen: unknown[] = [];
      const upstream = async (ctx, next) => {
        await next();
        seen.push(ctx.status, JSON.parse(ctx.body));
      };
      const app = appOf(upstream, middlewareOf(GreetingView), () => seen.push('downstream'));

      await clientOf(app).get('/');

      expect(seen).to.deep.equal([200, { greeting: 'hello' }]);
    });

    it('goes through an asView that the class overrides', async () => {
      class ClosedView extends GreetingView {
        static override asView() {
          return super.asView({ permissions: [IsAuthenticated] });
        }
      }
      await clientFor(ClosedView).get('/').expect(403);
    });
  });
}
