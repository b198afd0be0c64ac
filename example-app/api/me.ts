import {
  type APIRequest,
  APIView,
  IsAuthenticated,
  type Operation,
  serializer,
} from 'koa-rest-framework';
import { z } from 'zod';

const account = z.object({ id: z.int(), username: z.string(), isStaff: z.boolean() });

const MeV1 = serializer(account.extend({ isVip: z.boolean() }), { name: 'Me' });

/** Version 2 names the plan, in place of `isVip`. */
const MeV2 = serializer(account, {
  name: 'Me',
  computed: {
    plan: {
      schema: z.enum(['standard', 'vip']),
      get: (_user, { request }) => (request.user?.isVip ? 'vip' : 'standard'),
    },
  },
});

const meFor = ({ version }: APIRequest): typeof MeV1 | typeof MeV2 =>
  version === 'v1' ? MeV1 : MeV2;

export class MeView extends APIView {
  static override description = 'Who you are signed in as.';
  static override permissions = [IsAuthenticated];

  get(request: APIRequest): Promise<object> {
    return meFor(request).represent(request.user!, { request });
  }

  override getOperation(request: APIRequest): Operation {
    return { output: meFor(request) };
  }
}
