import axios from 'axios';
import { expect } from 'chai';
import { apiOf, listen } from '../support/app.js';
import { ORDER, orderRoutes } from '../support/orders.js';

describe('axios', () => {
  const FORM = { headers: { 'Content-Type': 'application/x-www-form-urlencoded' } };
  let server;
  afterEach(() => server.close());

  async function clientOf(options = {}) {
    server = await listen(apiOf({}, orderRoutes(options)));
    return axios.create({ baseURL: `${server.url}/orders/`, proxy: false, validateStatus: null });
  }
  const titles = ({ data }) => data.results.map(({ title }) => title).join('');

  for (const [kind, send] of Object.entries({
    'a multipart form': (client, data) => client.postForm('', data),
    'a urlencoded form': (client, data) => client.post('', data, FORM),
    'a form with dots': (client, data) =>
      client.postForm('', data, { formSerializer: { dots: true } }),
  })) {
    it(`stores all of ${kind}`, async () => {
      expect((await send(await clientOf(), ORDER)).data).to.eql({ id: 4, ...ORDER });
    });

    it(`creates a list from ${kind}`, async () => {
      const { data } = await send(await clientOf(), [ORDER, ORDER]);
      expect(data).to.eql([4, 5].map((id) => ({ id, ...ORDER })));
    });

    it(`stores ${kind} in an envelope`, async () => {
      const { data } = await send(await clientOf({ envelope: { name: 'order' } }), {
        order: ORDER,
      });
      expect(data).to.eql({ order: { id: 4, ...ORDER } });
    });
  }

  it('has a field that it sends as JSON stored as it is', async () => {
    const { data } = await (await clientOf()).patchForm('1/', { 'tags{}': ['', '1'] });
    expect(data.tags).to.eql(['', '1']);
  });

  for (const title of ['new', 'a&title=b+c', '100%ff']) {
    it(`is told to label JSON that holds "${title}"`, async () => {
      const { status, data } = await (await clientOf()).patch('1/', JSON.stringify({ title }));
      expect(status).to.equal(400);
      expect(data.detail).to.include('Content-Type: application/json');
    });
  }

  for (const [params, expected] of [
    [{ id__in: [1, 3] }, 'ac'],
    [{ id__range: [2, 3] }, 'bc'],
    [{ title: ['b'] }, 'b'],
    [{ title__in: ['a,b', 'c'] }, 'c'],
    [{ search: ['c'] }, 'c'],
    [{ search: ['a', 'c'] }, ''],
    [{ ordering: ['-title', 'id'] }, 'cb'],
    [{ page: [2] }, 'c'],
  ]) {
    it(`lists by ${JSON.stringify(params)}`, async () => {
      expect(titles(await (await clientOf()).get('', { params }))).to.equal(expected);
    });
  }

  it('follows links that keep its lists, and replace its page', async () => {
    const client = await clientOf();
    const params = { ordering: ['-title'], fields: ['title'], page: [1] };
    const { next } = (await client.get('', { params })).data;
    expect((await client.get(next)).data.results).to.eql([{ title: 'a' }]);
  });

  for (const params of [{ title: ['a', 'b'] }, { title: { ne: 'a' } }, { search: { for: 'a' } }]) {
    it(`is refused a list by ${JSON.stringify(params)}`, async () => {
      const { status, data } = await (await clientOf()).get('', { params });
      expect(status).to.equal(400);
      expect(data).to.have.keys(Object.keys(params));
    });
  }
});
