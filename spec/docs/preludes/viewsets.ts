import { BasePermission } from 'koa-rest-framework';

export { ViewSet } from 'koa-rest-framework';
export { books } from './tables.js';
export class IsOwner extends BasePermission {}
export declare const jobs: Map<string, { state: string }>;
