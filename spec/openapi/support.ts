import { compileErrors, validate } from '@readme/openapi-parser';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { expect } from 'chai';
import { APIView } from 'koa-rest-framework';
import { generateOpenAPI } from 'koa-rest-framework/openapi';
import { apiOf } from '../support/app.js';
import { routesOf } from '../support/routes.js';

export const ref = (name) => ({ $ref: `#/components/schemas/${name}` });

export class PingView extends APIView {
  get(request) {
    return { version: request.version };
  }

  post() {
    return {};
  }
}

/** An app with the given views by path, under the given settings. */
export const appWith = (views, settings = {}) => apiOf(settings, routesOf(views));

/** The app's document, which must be valid. */
export async function documentOf(app, options = {}) {
  const document = await generateOpenAPI(app, options);
  await expectValid(document);
  return document;
}

/** The operations of one view, by method. */
export async function operationsOf(view, settings = {}) {
  return (await documentOf(appWith({ '/it': view }, settings))).paths['/it'];
}

/** The error that a promise is rejected with. */
export const failureOf = (promise) =>
  promise.then(
    () => expect.fail('It did not fail.'),
    (error) => error,
  );

/** Neither check is enough alone: the parser does not look inside a Schema Object. */
export async function expectValid(document) {
  const result = await validate(structuredClone(document), { resolve: { external: false } });
  expect(result.valid, result.valid ? '' : compileErrors(result)).to.equal(true);

  const ajv = new Ajv2020();
  for (const schema of [
    ...Object.values(document.components.schemas),
    ...schemasIn(document.paths),
  ]) {
    expect(ajv.validateSchema(schema), ajv.errorsText()).to.equal(true);
  }
}

function schemasIn(value) {
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, each]) =>
    key === 'schema' ? [each] : schemasIn(each),
  );
}

/** Holds real traffic to a document. */
export function checkerOf(document) {
  const ajv = addFormats(new Ajv2020({ strict: false, allErrors: true }));
  const problemsOf = (schema, data) =>
    ajv.validate({ ...schema, components: document.components }, data) ? '' : ajv.errorsText();

  const operationAt = (method, path) => {
    const fits = (template) => new RegExp(`^${template.replace(/\{\w+\}/g, '[^/]+')}$`).test(path);
    const operation = document.paths[Object.keys(document.paths).find(fits)]?.[method];
    expect(operation, `${method} ${path} in the document`).to.be.an('object');
    return operation;
  };

  return {
    /** Whether the document lets a client send this JSON. */
    allows(method, path, body) {
      const { schema } = operationAt(method, path).requestBody.content['application/json'];
      return problemsOf(schema, body) === '';
    },

    /** Fails unless a supertest response is as documented. Gives the id of its operation. */
    check(response) {
      const { method, url } = response.request;
      const operation = operationAt(method.toLowerCase(), new URL(url).pathname);
      const label = `${response.status} from ${operation.operationId}`;
      expect(operation.responses, label).to.have.property(String(response.status));

      const { content, headers = {} } = operation.responses[response.status];
      for (const name of Object.keys(headers)) expect(response.get(name), name).to.be.a('string');
      if (!content) expect(response.text, label).to.equal('');
      else {
        expect(content, label).to.have.property(response.type);
        const data = response.type.endsWith('json') ? response.body : response.text;
        expect(problemsOf(content[response.type].schema, data), label).to.equal('');
      }
      return operation.operationId;
    },
  };
}
