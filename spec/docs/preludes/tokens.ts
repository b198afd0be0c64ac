import type { User, UserId } from 'koa-rest-framework';

export declare function getUser(id: UserId): Promise<User | null>;
export declare function checkPassword(username: string, password: string): Promise<User | null>;
