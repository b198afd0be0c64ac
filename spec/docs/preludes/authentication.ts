import type { User } from 'koa-rest-framework';

export declare const users: {
  byId(id: number): Promise<User | null>;
  byToken(key: string): Promise<User | null>;
  byPassword(username: string, password: string): Promise<User | null>;
  newToken(id: number): Promise<string>;
};
