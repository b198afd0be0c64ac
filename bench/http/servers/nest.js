// NestJS on Fastify, with @nestjs/throttler on Redis. Decorators are applied by hand, as Node has none.

import 'reflect-metadata';
import { ThrottlerStorageRedisService } from '@nest-lab/throttler-storage-redis';
import {
  Controller,
  Get,
  Module,
  Req,
  UnauthorizedException,
  UseGuards,
  VersioningType,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { ThrottlerGuard, ThrottlerModule } from '@nestjs/throttler';
import { VERSIONS, findUser, order, tokenIn } from '../fixtures.js';

class TokenGuard {
  async canActivate(context) {
    const request = context.switchToHttp().getRequest();
    const key = tokenIn(request.headers.authorization);
    request.user = key && (await findUser(key));
    if (!request.user?.isActive) throw new UnauthorizedException();
    return true;
  }
}

class OrderController {
  show({ params, url, user }) {
    return order(params.id, url.split('/')[2], user);
  }
}
const { prototype } = OrderController;
Req()(prototype, 'show', 0);
Get(':id')(prototype, 'show', Object.getOwnPropertyDescriptor(prototype, 'show'));
UseGuards(TokenGuard, ThrottlerGuard)(OrderController);
Controller({ path: 'orders', version: VERSIONS })(OrderController);

export async function guarded({ redis, limits }) {
  const throttler = ThrottlerModule.forRoot({
    throttlers: limits.map(({ name, most, seconds }) => ({
      name,
      limit: most,
      ttl: seconds * 1000,
    })),
    storage: new ThrottlerStorageRedisService(redis),
    getTracker: ({ user }) => String(user.id),
    // The default hashes every key.
    generateKey: (_context, tracker, name) => `${name}:${tracker}`,
  });
  class AppModule {}
  Module({ imports: [throttler], controllers: [OrderController] })(AppModule);

  const app = await NestFactory.create(AppModule, new FastifyAdapter(), { logger: ['error'] });
  app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, prefix: false });
  await app.init();
  const fastify = app.getHttpAdapter().getInstance();
  await fastify.ready();
  return fastify.routing;
}
