// The server that bench/input.ts measures. It answers a message with what it has used so far.

import type { AddressInfo } from 'node:net';
import Koa from 'koa';
import {
  type APIRequest,
  APIView,
  AnonRateThrottle,
  IsAdminUser,
  JSONRenderer,
  MemorySource,
  PageNumberPagination,
  ReadOnlyModelViewSet,
  SimpleRouter,
  TokenAuthentication,
  UserRateThrottle,
  hyperlink,
  restFramework,
  serializer,
} from 'koa-rest-framework';
import { BrowsableAPIRenderer } from 'koa-rest-framework/browsable';
import { z } from 'zod';

export interface Usage {
  cpuMicros: number;
  heap: number;
  rss: number;
  faults: number;
}

const line = z.object({ title: z.string().min(1), quantity: z.int() });
const Basket = serializer(z.object({ lines: z.array(line) }));

class BookViewSet extends ReadOnlyModelViewSet {
  static override source = new MemorySource(
    Array.from({ length: 20 }, (_, index) => ({ id: index + 1, title: `Book ${index + 1}` })),
  );
  static override serializer = serializer(z.object({ id: z.int(), title: z.string() }), {
    computed: { url: hyperlink('book-detail') },
  });
  static override searchFields = ['title'];
}

class BasketView extends APIView {
  async post(request: APIRequest) {
    return { lines: (await Basket.validate(request.data, { request })).lines.length };
  }
}

class FormView extends APIView {
  post(request: APIRequest) {
    return { fields: Object.keys(request.data as object).length };
  }
}

const unthrottled = { throttles: [] };
const router = new SimpleRouter()
  .all('/basket', BasketView.asView(unthrottled))
  .all('/form', FormView.asView(unthrottled))
  .all('/small', FormView.asView({ limits: { bodyBytes: 1000, fileBytes: 1000 } }))
  .all('/private', FormView.asView({ permissions: [IsAdminUser] }))
  .all('/scarce', FormView.asView({ throttles: [new UserRateThrottle({ rate: '1/day' })] }));
router.register('books', BookViewSet);

const verify = (key: string) => (key.startsWith('user-') ? { id: key } : null);
const app = new Koa()
  .use(
    restFramework({
      renderers: [JSONRenderer, BrowsableAPIRenderer],
      authenticators: [new TokenAuthentication({ verify })],
      throttles: [AnonRateThrottle, UserRateThrottle],
      // Short windows, so that clients are forgotten many times over in one run.
      throttleRates: { anon: '100/s', user: '1000/s' },
      authFailureRate: '10/s',
      numProxies: 1,
      pagination: new PageNumberPagination({ pageSize: 5 }),
      uploadDir: process.argv[2],
    }),
  )
  .use(router.routes());

let faults = 0;
app.on('error', (error: Error & { code?: string }) => {
  // Koa reports a connection that its client broke off, whatever serves it.
  if (/^(ECONNRESET|EPIPE|HPE_INVALID_EOF_STATE)$/.test(error.code ?? '')) return;
  if (faults++ === 0) console.error(error);
});

const server = app.listen(0, '127.0.0.1', () => {
  process.send!((server.address() as AddressInfo).port);
});
server.keepAliveTimeout = 60_000;

process.on('disconnect', () => process.exit());
process.on('message', (collect: boolean) => {
  if (collect) gc!();
  const { user, system } = process.cpuUsage();
  const { heapUsed: heap, rss } = process.memoryUsage();
  process.send!({ cpuMicros: user + system, heap, rss, faults } satisfies Usage);
});
