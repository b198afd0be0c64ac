// The oracle knows nothing of scopes. The same requests are sent to a database that two tenants
// share, and to one that the other tenant was never in, and must get the same responses.

import { expect } from 'chai';
import fc from 'fast-check';
import { BACKENDS, useBlog } from '../../support/blog.js';
import { check } from '../../support/property.js';
import { openApi } from './tenants/api.js';
import { crossings, store, theirRows, twoTenants, withoutThem } from './tenants/data.js';
import { READS, WRITES, requests } from './tenants/requests.js';

/** What a client sees. A cursor's list is followed to its end, and then one page back. */
async function responsesTo(client, { kind, method, path, query = {}, body }) {
  const ask = async (url, parameters = {}) => {
    const sending = client[method](url).query(parameters).set({ User: '1', Host: 'blog.test' });
    const { status, headers, body: data } = await sending.send(body);
    expect(client.errors).to.eql([]);
    return { status, headers: { ...headers, date: null }, data };
  };
  const responses = [await ask(path, query)];
  const follow = async (link) => {
    const url = responses.at(-1).data[link];
    return url && responses.push(await ask(path + new URL(url).search));
  };
  if (kind !== 'cursor') return responses;
  while (await follow('next')) expect(responses).to.have.lengthOf.below(50);
  await follow('previous');
  return responses;
}

function outcomeOf({ kind }, responses, hasChanged) {
  const [{ status, data }] = responses;
  if (status >= 400) return `${kind} ${status}`;
  if (kind in WRITES) return `${kind} ${hasChanged ? 'changed' : 'unchanged'}`;
  const isEmpty = kind === 'cursor' ? responses.length === 1 : data.results?.length === 0;
  return `${kind} ${isEmpty ? 'empty' : 'found'}`;
}

const REQUIRED_OUTCOMES = [
  ...Object.keys(READS).map((kind) => `${kind} found`),
  ...Object.keys(WRITES).map((kind) => `${kind} changed`),
  ...[
    'filter empty',
    'search empty',
    'clear unchanged',
    'link unchanged',
    'unlink unchanged',
    'plain keys 403',
  ],
  ...['retrieve', 'expand', 'fields', 'page', 'link', 'unlink', 'natural keys', 'destroy'].map(
    (kind) => `${kind} 404`,
  ),
  ...[
    'to-one',
    'many-to-many',
    'plain keys',
    'children',
    'new child',
    'child',
    'create',
    'replace',
  ].map((kind) => `${kind} 400`),
];

for (const backend of BACKENDS) {
  describe(`a tenant's requests, on ${backend}`, function () {
    this.timeout(this.timeout() * 4);
    const [shared, alone] = [useBlog(backend), useBlog(backend)];
    // Sequelize shares the SQL of the other runs, and stores the rows far more slowly.
    const isBrief = backend.endsWith('Sequelize');

    it("neither read nor change another tenant's rows, even those linked to its own", async () => {
      const [sharedClient, aloneClient] = [await openApi(shared), await openApi(alone)];
      const outcomes = new Set();

      await check(
        // Shrinking would outlast the timeout. The message has the request that went wrong.
        fc.asyncProperty(fc.noShrink(twoTenants), fc.noShrink(requests), async (data, list) => {
          await store(shared, data);
          await store(alone, withoutThem(data));

          let before = await shared.dump();
          for (const request of list) {
            const label = JSON.stringify(request);
            const responses = await responsesTo(sharedClient, request);
            const after = await shared.dump();

            expect(theirRows(after), label).to.eql(theirRows(before));
            expect(crossings(before, after), label).to.eql([]);
            if (responses[0].status >= 400 || request.kind in READS) {
              expect(after, label).to.eql(before);
            }
            expect(responses, label).to.eql(await responsesTo(aloneClient, request));
            outcomes.add(
              outcomeOf(request, responses, JSON.stringify(after) !== JSON.stringify(before)),
            );
            before = after;
          }
        }),
        isBrief ? 3 : 7,
      );

      const missed = REQUIRED_OUTCOMES.filter((outcome) => !outcomes.has(outcome));
      const allowed = isBrief ? REQUIRED_OUTCOMES.length / 4 : 0;
      expect(missed.length, `never reached: ${missed}`).to.be.at.most(allowed);
    });
  });
}
