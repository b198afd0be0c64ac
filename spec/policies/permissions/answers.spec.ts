import { expect } from 'chai';
import { APIResponse, AllowAny, BasePermission, NotFound, not, or } from 'koa-rest-framework';
import { clientWith } from '../../support/policies.js';

describe('a permission whose check gives a list of rows', () => {
  it('closes the view, and is named in the error', async () => {
    class IsMember extends BasePermission {
      hasPermission = async () => [];
    }
    const client = clientWith({ permissions: [IsMember] });
    await client.get('/').expect(500);
    expect(client.errors[0].message).to.include('IsMember gave a list');
  });
});

describe('a permission that returns its refusal', () => {
  const returning = (answer) =>
    class extends BasePermission {
      hasPermission = () => answer;
    };
  const REFUSALS = {
    'an APIException': [new NotFound(), 404],
    'any other Error': [new Error('No.'), 403],
    'a promise of one': [Promise.resolve(new Error('No.')), 403],
    'a response': [new APIResponse('No.', { status: 403 }), 500],
  };
  for (const [what, [answer, status]] of Object.entries(REFUSALS)) {
    it(`refuses with ${what}, under any operator`, async () => {
      const Refusing = returning(answer);
      for (const permission of [Refusing, not(Refusing), or(Refusing, AllowAny)]) {
        await clientWith({ permissions: [permission] })
          .get('/')
          .expect(status);
      }
    });
  }
});
