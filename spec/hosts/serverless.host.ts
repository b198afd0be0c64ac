import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import serverlessExpress from '@codegenie/serverless-express';
import { getTestServer } from '@google-cloud/functions-framework/testing';
import { expect } from 'chai';
import serverless from 'serverless-http';
import { BUILD_TIMEOUT } from '../docs/build.js';
import { appOf } from '../support/app.js';
import { viewOf } from '../support/views.js';
import { tour, tourAt } from './fixtures/tour.js';
import { ADDRESS, EVENTS, HOST, senderFor } from './lambda-events.js';
import { projectNamed, sample } from './project.js';

describe('an app on a serverless host', function () {
  this.timeout(BUILD_TIMEOUT);
  let project;
  let entries = 0;
  before(async () => (project = await projectNamed('serverless')));

  /** Loads the manual's entry point for an adapter, around a new app. */
  function entryPoint(adapter, options = {}) {
    const path = join(project, `entry-${++entries}.js`);
    const app = `import { createApp } from './app.js';\nconst app = createApp(${JSON.stringify(options)});`;
    writeFileSync(path, sample('deployment', adapter).replace(/^import { app }.*/m, app));
    return import(pathToFileURL(path).href);
  }

  for (const adapter of ['serverless-http', '@codegenie/serverless-express']) {
    for (const [service, eventOf] of Object.entries(EVENTS)) {
      it(`answers the events of ${service} through ${adapter}`, async () => {
        const { handler } = await entryPoint(adapter, service === 'ALB' ? { numProxies: 1 } : {});

        await tour(senderFor(handler, eventOf), { origin: `https://${HOST}`, address: ADDRESS });
      });
    }
  }

  for (const [adapter, wrap] of Object.entries({
    'serverless-http': (app) => serverless(app),
    '@codegenie/serverless-express': (app) => serverlessExpress({ app: app.callback() }),
  })) {
    it(`answers 500 through ${adapter} for a stream that fails midway`, async () => {
      const View = viewOf(async function* () {
        yield { n: 1 };
        await delay(10);
        throw new Error('Lost.');
      });
      const send = senderFor(wrap(appOf(View.asView())), Object.values(EVENTS)[0]);

      expect((await send('/', {})).status).to.equal(500);
    });
  }

  it('works in the Functions Framework, which reads every body first', async () => {
    await entryPoint('functions-framework');
    const server = getTestServer('api').listen(0, '127.0.0.1');
    await once(server, 'listening');

    await tourAt((server.address() as AddressInfo).port).finally(() =>
      server.close().closeAllConnections(),
    );
  });
});
