import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import ts from 'typescript';

const CLIENT_TYPES = fileURLToPath(
  new URL('../../../../lib/policies/throttling/redis/client.ts', import.meta.url),
);
const SAMPLE = CLIENT_TYPES.replace('client.ts', 'sample.ts');

const SOURCE = `
  import * as ioredis from 'ioredis';
  import * as iovalkey from 'iovalkey';
  import { RESP_TYPES, createClient, createClientPool, createCluster, type RedisClientType } from 'redis';
  import type { RedisClient } from './client.js';

  declare const annotated: RedisClientType;
  export const clients: RedisClient[] = [
    new ioredis.Redis(),
    new ioredis.Cluster([]),
    new iovalkey.Redis(),
    new iovalkey.Cluster([]),
    annotated,
    await createClient({ RESP: 2 }).connect(),
    createClient().withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer }),
    // @ts-expect-error
    createCluster({ rootNodes: [] }),
    // @ts-expect-error
    createClientPool(),
    // @ts-expect-error
    createClient().connect(),
  ];
`;

describe("the type of RedisThrottleStore's client", function () {
  this.timeout(120_000);

  it('takes each supported client without a cast, and imports none', () => {
    const options = { strict: true, module: ts.ModuleKind.NodeNext, types: ['node'] };
    const host = ts.createCompilerHost(options);
    host.readFile = (path) => (path === SAMPLE ? SOURCE : ts.sys.readFile(path));
    const program = ts.createProgram([SAMPLE], options, host);

    const errors = program.getSemanticDiagnostics(program.getSourceFile(SAMPLE));

    expect(
      errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' ')),
    ).to.eql([]);
    expect(ts.preProcessFile(ts.sys.readFile(CLIENT_TYPES)).importedFiles).to.eql([]);
  });
});
