import { databaseBusy } from './driver-errors.js';

/** A pool's connection, or a 503 if none comes in time. One that comes later is given back. */
export function acquireWithin<Client>(
  timeout: number,
  acquiring: Promise<Client>,
  giveBack: (client: Client) => unknown,
): Promise<Client> {
  return new Promise((resolve, reject) => {
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      reject(databaseBusy(new Error('Timed out waiting for a connection from the pool.')));
    }, timeout);
    acquiring.then(
      (client) => {
        clearTimeout(timer);
        if (isLate) giveBack(client);
        else resolve(client);
      },
      (error: Error) => {
        clearTimeout(timer);
        reject(error);
      },
    );
  });
}
