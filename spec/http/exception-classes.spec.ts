import { expect } from 'chai';
import { APIException, ImproperlyConfigured } from 'koa-rest-framework';

describe("an exception class of the app's own", () => {
  const misnamed = { statusCode: 'status', code: 'defaultCode', default_detail: 'defaultDetail' };
  for (const [name, meant] of Object.entries(misnamed)) {
    it(`is refused if it has a static "${name}", which would be ignored`, () => {
      const Done = Object.assign(class Done extends APIException {}, { [name]: 409 });

      expect(() => new Done()).to.throw(ImproperlyConfigured, `Write "static ${meant}"`);
    });
  }
});
