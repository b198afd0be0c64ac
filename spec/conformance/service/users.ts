import type { APIRequest, User, UserId } from 'koa-rest-framework';

export interface Account extends User {
  id: string;
  password: string;
  token: string;
  tier: number;
}

const accounts: Account[] = [
  { id: 'alice', password: 'alice-pw', token: 'token-alice', tier: 1 },
  { id: 'bob', password: 'bob-pw', token: 'token-bob', tier: 3 },
  { id: 'root', password: 'root-pw', token: 'token-root', tier: 1, isStaff: true },
  { id: 'gone', password: 'gone-pw', token: 'token-gone', tier: 1, isActive: false },
  { id: 'zoë', password: 'pä:ss:word', token: 'token-zoe', tier: 2 },
];

export const byId = (id?: UserId) => accounts.find((account) => account.id === id);

export const byToken = (key: unknown) => accounts.find((account) => account.token === key);

export const byPassword = (username: unknown, password: unknown) =>
  accounts.find((account) => account.id === username && account.password === password);

export const nameOf = (request: APIRequest) => request.user?.id ?? null;
