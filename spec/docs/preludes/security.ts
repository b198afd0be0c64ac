export declare function verify(key: string): Promise<import('koa-rest-framework').User | null>;
