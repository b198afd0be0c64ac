// Fastify with @fastify/rate-limit, whose `createRateLimit` is its way to have two limits on a route.

import rateLimit from '@fastify/rate-limit';
import Fastify from 'fastify';
import { VERSIONS, findUser, order, tokenIn } from '../fixtures.js';

export async function guarded({ redis, limits }) {
  const app = Fastify().decorateRequest('user', null);
  await app.register(rateLimit, { global: false, redis });
  const limiters = limits.map(({ name, most, seconds }) =>
    app.createRateLimit({
      max: most,
      timeWindow: seconds * 1000,
      keyGenerator: ({ user }) => `${name}:${user.id}`,
    }),
  );

  async function onRequest(request, reply) {
    if (!VERSIONS.includes(request.params.version)) {
      return reply.code(404).send({ detail: 'No such version.' });
    }
    const key = tokenIn(request.headers.authorization);
    request.user = key && (await findUser(key));
    if (!request.user?.isActive) return reply.code(401).send({ detail: 'Sign in.' });

    const standings = await Promise.all(limiters.map((limiter) => limiter(request)));
    const exceeded = standings.find(({ isExceeded }) => isExceeded);
    const { max, remaining, ttlInSeconds } = exceeded ?? standings[0];
    reply.header('x-ratelimit-limit', max);
    reply.header('x-ratelimit-remaining', remaining);
    reply.header('x-ratelimit-reset', ttlInSeconds);
    if (exceeded) {
      return reply
        .code(429)
        .header('retry-after', ttlInSeconds)
        .send({ detail: 'Too many requests.' });
    }
  }

  const properties = {
    id: { type: 'string' },
    version: { type: 'string' },
    owner: { type: 'integer' },
  };
  const refusal = { type: 'object', properties: { detail: { type: 'string' } } };
  const schema = { response: { 200: { type: 'object', properties }, '4xx': refusal } };
  app.get('/api/:version/orders/:id', { onRequest, schema }, ({ params, user }) =>
    order(params.id, params.version, user),
  );

  await app.ready();
  return app.routing;
}
