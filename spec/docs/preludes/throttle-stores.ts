export { UserRateThrottle, restFramework } from 'koa-rest-framework';
export declare const log: Console;
