import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { BaseAuthentication, BasePermission, BaseThrottle } from 'koa-rest-framework';
import { expectMisconfigured } from '../support/misconfiguration.js';
import { serve, viewOf } from '../support/views.js';

const SecretView = viewOf(() => 'secret');

class SlowRefusal extends BasePermission {
  override hasPermission = async () => false;
}
class SlowObjectRefusal extends BasePermission {
  override hasObjectPermission = async () => false;
}
class SlowThrottle extends BaseThrottle {
  allowRequest = async () => false;
}
class SlowAuthentication extends BaseAuthentication {
  authenticate = async () => null;
}

describe('an asynchronous check that nothing awaits', () => {
  const steps = {
    initial: { permissions: [SlowRefusal] },
    performAuthentication: { authenticators: [SlowAuthentication] },
    checkPermissions: { permissions: [SlowRefusal] },
    checkThrottles: { throttles: [SlowThrottle] },
  };
  for (const [step, settings] of Object.entries(steps)) {
    it(`keeps the handler from running, in an override of ${step}`, async () => {
      let isHandled = false;
      class HastyView extends viewOf(() => (isHandled = true)) {}
      HastyView.prototype[step] = function (request) {
        SecretView.prototype[step].call(this, request);
      };

      await expectMisconfigured(serve(HastyView, settings).client, 'await');
      expect(isHandled).to.equal(false);
    });
  }

  it("withholds the handler's answer, even if the check has failed meanwhile", async () => {
    const HastyView = viewOf(async function (request) {
      this.checkObjectPermissions(request, {});
      await tick();
      return 'secret';
    });
    await expectMisconfigured(
      serve(HastyView, { permissions: [SlowObjectRefusal] }).client,
      'await',
    );
  });

  it('leaves no unhandled rejection, which would end the process', async () => {
    const unhandled = [];
    const note = (reason) => unhandled.push(reason);
    const HastyView = viewOf(function (request) {
      this.checkObjectPermissions(request, {});
    });

    process.on('unhandledRejection', note);
    try {
      await serve(HastyView, { permissions: [SlowObjectRefusal] })
        .client.get('/')
        .expect(500);
    } finally {
      process.off('unhandledRejection', note);
    }

    expect(unhandled).to.eql([]);
  });

  it('is not made up for by waiting twice for another', async () => {
    const HastyView = viewOf(async function (request) {
      const first = this.checkObjectPermissions(request, {});
      await first.catch(() => {});
      await first.catch(() => {});
      this.checkObjectPermissions(request, {});
      return 'secret';
    });
    await expectMisconfigured(
      serve(HastyView, { permissions: [SlowObjectRefusal] }).client,
      'await',
    );
  });

  it('is not seen in one that is awaited through finally', async () => {
    class SlowConsent extends BasePermission {
      override hasObjectPermission = async () => true;
    }
    const TidyView = viewOf(async function (request) {
      await this.checkObjectPermissions(request, {}).finally(() => {});
      return 'secret';
    });

    await serve(TidyView, { permissions: [SlowConsent] })
      .client.get('/')
      .expect(200);
  });

  it('is not seen in a refusal that the handler caught on purpose', async () => {
    const CarefulView = viewOf(function (request) {
      return this.checkObjectPermissions(request, {}).catch(() => 'summary');
    });
    const { client } = serve(CarefulView, { permissions: [SlowObjectRefusal] });

    await client.get('/').expect(200, '"summary"');
  });
});
