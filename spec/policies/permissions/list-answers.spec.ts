import { expect } from 'chai';
import { BasePermission } from 'koa-rest-framework';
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
