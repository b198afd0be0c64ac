import { expect } from 'chai';
import { count, eq, max, sql } from 'drizzle-orm';
import * as mysql from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import * as sqlite from 'drizzle-orm/sqlite-core';
import { CursorPagination, ModelViewSet, ReadOnlyModelViewSet } from 'koa-rest-framework';
import { DrizzleSource, drizzleSources, modelSerializer } from 'koa-rest-framework/drizzle';
import { routed } from '../../generics/notes.js';
import { useBlog } from '../../support/blog.js';

const CORES = {
  SQLite: [sqlite, sqlite.sqliteView],
  PostgreSQL: [pg, pg.pgView],
  MariaDB: [{ integer: mysql.int }, mysql.mysqlView],
};

for (const [backend, [core, view]] of Object.entries(CORES)) {
  describe(`a SQL view as a source, on ${backend}`, () => {
    const blog = useBlog(backend);
    const { teams, articles } = blog.tables;
    const stats = view('stats').as((query) =>
      query
        .select({
          id: teams.id,
          articles: count().as('article_count'),
          latest: max(articles.postedAt).as('latest'),
          shout: sql`upper(${teams.name})`.as('shout'),
        })
        .from(teams)
        .innerJoin(articles, eq(articles.teamId, teams.id))
        .groupBy(teams.id),
    );
    const options = { primaryKey: 'id', fields: { shout: 'string' } };
    before(async () => {
      await blog.open();
      await blog.sources.articles.delete({ where: { id: 4 } });
      await blog.database.run(`create view stats as
        select teams.id, count(*) as article_count, max("postedAt") as latest, upper(name) as shout
        from teams join articles on "teamId" = teams.id group by teams.id`);
    });

    it('is filtered, ordered, paged and shown, with its relations', async () => {
      const { db } = blog.database;
      const sources = drizzleSources(
        db,
        { teams, stats: new DrizzleSource(db, stats, options) },
        {
          stats: { team: { one: 'teams', foreignKey: 'id' } },
        },
      );
      const Stats = modelSerializer(sources.stats, {
        fields: ['articles', 'latest', 'shout'],
        relations: { team: { field: 'name' } },
      });
      class StatsViewSet extends ReadOnlyModelViewSet.of(sources.stats, Stats) {
        static filterFields = { articles: ['gte'], team__name: ['exact'] };
        static ordering = ['articles'];
        static pagination = new CursorPagination({ pageSize: 1 });
      }
      const client = routed(StatsViewSet);
      const red = { articles: 2, latest: '2030-01-01T00:00:00.000Z', shout: 'RED', team: 'red' };

      const { body } = await client.get('/notes/').expect(200);

      expect((await client.get(`/notes/${new URL(body.next).search}`)).body.results).to.eql([red]);
      expect((await client.get('/notes/?articles__gte=2&team__name=red')).body.results).to.eql([
        red,
      ]);
      await client.get('/notes/1/').expect(red);
    });

    it('may be one that Drizzle only describes', async () => {
      const existing = view('stats', {
        id: core.integer(),
        size: core.integer('article_count'),
      }).existing();
      const source = new DrizzleSource(blog.database.db, existing, { primaryKey: 'id' });

      expect(await source.find({ where: { size__lt: 2 } })).to.eql([{ id: 2, size: 1 }]);
    });

    it('needs a key, and takes no writes', async () => {
      const source = new DrizzleSource(blog.database.db, stats, options);
      const Stats = modelSerializer(source, { fields: ['id'] });

      expect(() => new DrizzleSource(blog.database.db, stats)).to.throw('"primaryKey"');
      expect(() => routed(class extends ModelViewSet.of(source, Stats) {})).to.throw(
        'ReadOnlyModelViewSet',
      );
      expect((await source.delete({ where: {} }).catch((error) => error)).message).to.include(
        'read-only',
      );
    });
  });
}
