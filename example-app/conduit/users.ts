import {
  type APIRequest,
  AllowAny,
  IsAuthenticated,
  ModelViewSet,
  NotFound,
  ObtainTokenView,
  ReadOnlyModelViewSet,
  TokenStore,
} from 'koa-rest-framework';
import { modelSerializer } from 'koa-rest-framework/drizzle';
import { z } from 'zod';
import { sources } from './database.js';
import { hashPassword, passwordMatches } from './passwords.js';

declare module 'koa-rest-framework' {
  interface UserTypes {
    id: number;
  }
}

export const tokens = new TokenStore(sources.tokens, {
  getUser: async (id) => (await sources.users.find({ where: { id } }))[0],
});

const User = modelSerializer(sources.users, {
  name: 'User',
  fields: ['username', 'email', 'bio', 'image'],
  schemas: { username: z.string().max(64).regex(/[^.]/), email: z.email().toLowerCase() },
  virtual: { password: z.string().min(1) },
  verbatim: ['password'],
  computed: {
    // A user who has just registered has no token yet.
    token: {
      schema: z.string(),
      get: (user, { request }) => (request.user ? String(request.auth) : tokens.issue(user)),
    },
  },
  onCreate: async ({ password }) => ({ passwordHash: await hashPassword(password) }),
  async onUpdate({ password }, { request }) {
    if (password === undefined) return {};
    await tokens.revokeAll(request.requireUser(), { except: String(request.auth) });
    return { passwordHash: await hashPassword(password) };
  },
});

export const Profile = modelSerializer(sources.users, {
  name: 'Profile',
  fields: ['username', 'bio', 'image'],
  relations: { following: { relation: 'followers', as: 'includesUser' } },
});

export const login = ObtainTokenView.asView({
  envelope: { name: 'user' },
  usernameField: 'email',
  userSerializer: modelSerializer(sources.users, { fields: ['username', 'email', 'bio', 'image'] }),
  issueToken: tokens.issue,
  async verify(email, password) {
    const [user] = await sources.users.find({ where: { email: email.toLowerCase() } });
    return (await passwordMatches(password, user?.passwordHash)) ? user : null;
  },
});

export class UserViewSet extends ModelViewSet.of(sources.users, User) {
  static override envelope = { name: 'user' };
  static override permissions = [IsAuthenticated];
  static override partialPut = true;
  static override actions = { create: { authenticators: [], permissions: [AllowAny] } };

  override getScope(request: APIRequest) {
    return this.action === 'create' ? {} : { id: request.requireUser().id };
  }

  override async getObject() {
    const [user] = await sources.users.find(await this.getQuery());
    if (!user) throw new NotFound();
    return user;
  }
}

export class ProfileViewSet extends ReadOnlyModelViewSet.of(sources.users, Profile) {
  static override envelope = { name: 'profile' };
  static override lookupField = 'username';
  static override actions = {
    list: false,
    follow: { detail: true, methods: ['post', 'delete'], input: null, output: Profile },
  };

  override getScope() {
    return {};
  }

  async follow(request: APIRequest) {
    const change = request.method === 'POST' ? 'link' : 'unlink';
    await sources.users[change](await this.getObject(), 'followers', request.requireUser().id);
  }
}
