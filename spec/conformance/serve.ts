import type { AddressInfo } from 'node:net';
import { createService } from './service/app.js';
import { sqliteLibrary } from './service/libraries.js';

const service = createService(await sqliteLibrary());
const server = service.listen(Number(process.env.PORT ?? 8100), '127.0.0.1', () => {
  const { port } = server.address() as AddressInfo;
  console.log(`The conformance service is at http://127.0.0.1:${port}`);
});
