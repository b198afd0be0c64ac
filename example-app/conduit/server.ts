import { app } from './app.js';

const server = app.listen(Number(process.env.PORT || 3000), '127.0.0.1', () => {
  const address = server.address();
  if (address instanceof Object) console.log(`Conduit is at http://127.0.0.1:${address.port}/api`);
});
