// Conduit in a process of its own, which reports its statements and errors to its parent. It has a
// top-level await, so in Mocha's process it would load a second copy of `lib/`, as ES modules.

import { app } from '../../../example-app/conduit/app.js';
import { db } from '../../../example-app/conduit/database.js';

const [statements, errors] = [[], []];
db.session.logger.logQuery = (text) => statements.push(text);
app.on('error', (error) => errors.push(error.stack));

const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('message', () =>
  process.send({ statements: statements.splice(0), errors: errors.splice(0) }),
);
process.on('disconnect', () => process.exit());
