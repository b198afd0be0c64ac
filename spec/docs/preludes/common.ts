export declare const app: import('koa');
export declare const router: import('koa-rest-framework').DefaultRouter;
export declare const db: import('drizzle-orm/libsql').LibSQLDatabase;
