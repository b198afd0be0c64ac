import { APIView, type APIRequest } from 'koa-rest-framework';
import { nameOf } from './users.js';

/** Sends GET, POST, PUT, PATCH and DELETE to `answer`, which by default says who is calling. */
export class FiveMethods extends APIView {
  get = this.answer;
  post = this.answer;
  put = this.answer;
  patch = this.answer;
  delete = this.answer;

  answer(request: APIRequest): unknown {
    return { user: nameOf(request) };
  }
}
