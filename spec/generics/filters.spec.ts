import { expect } from 'chai';
import fc from 'fast-check';
import {
  BaseFilter,
  ImproperlyConfigured,
  MemorySource,
  OrderingFilter,
  SearchFilter,
} from 'koa-rest-framework';
import { check } from '../support/property.js';
import { onEachSource, people, serveItems } from '../support/sources.js';

const DETAILS = [
  { name: 'Ada King', score: 10, seenAt: new Date('2030-01-31T12:00:00Z') },
  { name: 'Kingsley', score: 9, seenAt: new Date('2030-02-01T00:00:00Z'), active: false },
  { name: '100% Wool', score: null, seenAt: null },
  { name: 'Ada_B', score: 10, seenAt: null },
];
const ROWS = people(4, (number) => DETAILS[number - 1]);
const LOOKUPS = 'exact ne gt gte lt lte in isnull iexact icontains istartswith'.split(' ');
const FIELDS = ['name', 'score', 'active', 'seenAt'];
const OPEN = {
  filterFields: Object.fromEntries(FIELDS.map((name) => [name, LOOKUPS])),
  searchFields: ['name', '=email'],
  orderingFields: ['score', 'active'],
};

onEachSource('the filters', (open) => {
  let items;
  before(async () => (items = serveItems(await open('people', ROWS), OPEN)));

  for (const [query, ids] of Object.entries({
    'score=10&active=true': [1, 4],
    'score__ne=10': [2, 3],
    'score__gt=9': [1, 4],
    'score__lte=9': [2],
    'score__in=9,77&score__in=10': [1, 2, 4],
    'score__isnull=true': [3],
    'score__lt=99999999999999999999': [1, 2, 4],
    'seenAt__gte=2030-02-01': [2],
    'seenAt=2030-01-31T14:00:00+02:00': [1],
    'name__istartswith=KING': [2],
    'name__iexact=ada_king': [],
    'score=&score__in=,&email=nobody&unknown=1': [1, 2, 3, 4],
    'search=king': [1, 2],
    'search=king,+ADA': [1],
    'search=%25': [3],
    'search=a_': [4],
    'search=P2@example.test': [2],
    'search=example.test': [],
    'search=+,+': [1, 2, 3, 4],
    'ordering=score': [2, 1, 4, 3],
    'ordering=-active,+-score': [3, 1, 4, 2],
    'ordering=-email,--score,constructor': [1, 2, 3, 4],
    'ordering=-score,score&search=king': [1, 2],
  })) {
    it(`give [${ids}] for ?${query}`, async () => {
      expect(await items.ids(`/items/?${query}`)).to.eql(ids);
    });
  }

  it('report every bad value at once, each under its parameter', async () => {
    const query = 'score__in=1,x&active=maybe&seenAt__lt=2030-02-30&name=%00&score=1&score=2';

    await items.client.get(`/items/?${query}`).expect(400, {
      name: ['Give text without NUL characters.'],
      score: ['Give one value.'],
      score__in: ['Give a whole number.'],
      active: ['Give true or false.'],
      seenAt__lt: ['Give a date and time, as in 2030-01-31T12:00:00Z.'],
    });
  });

  it('hide one row as they hide it from the list', async () => {
    await items.client.get('/items/2?active=false').expect(200);
    await items.client.get('/items/2?active=true').expect(404);
  });

  it('take as long a list or a term as a URL can hold', async () => {
    expect(await items.ids(`/items/?score__in=${'1,'.repeat(7000)}9`)).to.eql([2]);
    expect(await items.ids(`/items/?search=${'_'.repeat(14_000)}`)).to.eql([]);
  });

  it('answer 200 or 400 to any value', async () => {
    const names = FIELDS.flatMap((name) => [name, ...LOOKUPS.map((each) => `${name}__${each}`)]);
    const value = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.bigInt().map(String),
      fc.double().map(String),
      fc.date({ noInvalidDate: true }).map((date) => date.toISOString()),
      fc.constantFrom('\0', '\\', "'", '2147483648', '0001-01-01T00:00+14:00', '9999-12-31', 'on'),
    );
    const name = fc.oneof(fc.constantFrom(...names), fc.constantFrom('search', 'ordering'));

    await check(
      fc.asyncProperty(fc.dictionary(name, value, { minKeys: 1, maxKeys: 2 }), async (query) => {
        expect((await items.client.get('/items/').query(query)).status).to.be.oneOf([200, 400]);
      }),
      150,
    );
  });
});

describe('the filters of a view', () => {
  const serve = (statics, settings?) => serveItems(new MemorySource(ROWS), statics, settings);

  it('let a client filter, search and sort by nothing until fields are listed', async () => {
    expect(await serve({}).ids('/items/?score=9&search=wool&ordering=-id')).to.eql([1, 2, 3, 4]);
  });

  it('allow only equality for a plain list of fields', async () => {
    const { ids } = serve({ filterFields: ['score'] });

    expect(await ids('/items/?score=10&score__lt=0')).to.eql([1, 4]);
  });

  it("keep the view's own order when the client names no field that is allowed", async () => {
    const { ids } = serve({ ...OPEN, ordering: ['-id'] });

    expect(await ids('/items/?ordering=email')).to.eql([4, 3, 2, 1]);
  });

  it('name the choices of a field that has them', async () => {
    const fields = { size: { type: 'string', choices: ['s', 'm'] } };
    const { client } = serveItems(new MemorySource([], { fields }), { filterFields: ['size'] });

    await client.get('/items/?size=xl').expect(400, { size: ['Give one of: s, m.'] });
  });

  it('refuse more search terms than the limit', async () => {
    const { client } = serve(OPEN, { limits: { searchTerms: 2 } });

    await client.get('/items/?search=a+b').expect(200);
    await client
      .get('/items/?search=a+b+c')
      .expect(400, { search: ['There are more terms than the limit of 2.'] });
  });

  it("come from the app's settings, under parameters of other names", async () => {
    const filters = [new SearchFilter({ param: 'q' }), new OrderingFilter({ param: 'sort' })];

    const { ids } = serve(OPEN, { filters });

    expect(await ids('/items/?q=king&sort=score&search=wool&score=10')).to.eql([2, 1]);
  });

  it('each narrow the list when there are two searches', async () => {
    const { ids } = serve({ ...OPEN, filters: [SearchFilter, new SearchFilter({ param: 'q' })] });

    expect(await ids('/items/?search=ada&q=king')).to.eql([1]);
  });

  it("can be the app's own, and async", async () => {
    class OnlyActive extends BaseFilter {
      async filterQuery(_request, query) {
        return { ...query, where: { $and: [query.where ?? {}, { active: true }] } };
      }
    }

    const { ids } = serve({ ...OPEN, filters: [OnlyActive, SearchFilter] });

    expect(await ids('/items/?search=king')).to.eql([1]);
  });

  it('refuse a misspelt lookup or option at start-up', () => {
    expect(() => serve({ filterFields: { score: ['gteq'] } })).to.throw(ImproperlyConfigured);
    expect(() => new SearchFilter({ parm: 'q' })).to.throw(ImproperlyConfigured, '"param"');
  });
});

describe('an object in place of an ordering', () => {
  it('is refused, as it would sort nothing', async () => {
    const { client } = serveItems(new MemorySource([{ id: 1 }]), { orderingFields: ['id'] });

    expect((await client.get('/items/?ordering[id]=desc').expect(400)).body).to.have.keys(
      'ordering',
    );
  });
});
