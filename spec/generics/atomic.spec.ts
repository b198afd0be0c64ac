import { rejects } from 'node:assert/strict';
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { eq, sql } from 'drizzle-orm';
import * as R from 'koa-rest-framework';
import { apiClient, apiOf, listen } from '../support/app.js';
import { viewSetRoutes } from '../support/routes.js';
import { useLedger } from './ledger.js';
import { overNotes, routed } from './notes.js';

for (const dialect of ['SQLite', 'PostgreSQL', 'MariaDB']) {
  describe(`an atomic request on ${dialect}`, () => {
    const ledger = useLedger(dialect);
    const note = (line) => ledger.db.insert(ledger.log).values({ line });
    const stored = async () => ({
      names: (await ledger.query('select name from accounts order by id')).map(({ name }) => name),
      lines: (await ledger.query('select line from log')).map(({ line }) => line),
    });
    const UNCHANGED = { names: ['first'], lines: [] };
    const logging = () =>
      class extends ledger.Accounts {
        async performCreate(values) {
          await note(values.name);
          return super.performCreate(values);
        }
      };
    const fail = () => {
      throw new R.ValidationError('No.');
    };
    function nested(Child, Parent = ledger.Teams) {
      const router = new R.SimpleRouter();
      router
        .register('teams', Parent)
        .register('accounts', Child, { basename: 'account', parentField: 'team' });
      return router.routes();
    }

    it("commits its source's writes and the app's own together", async () => {
      await routed(logging()).post('/notes/').send({ name: 'new' }).expect(201);

      expect(await stored()).to.eql({ names: ['first', 'new'], lines: ['new'] });
    });

    const FAILURES = {
      'a hook throws after the write': [
        400,
        (Base) =>
          class extends Base {
            async performCreate(values) {
              fail(await super.performCreate(values));
            }
          },
      ],
      'the handler returns an error status': [
        409,
        (Base) =>
          class extends Base {
            async create(request) {
              await super.create(request);
              return new R.APIResponse({}, { status: 409 });
            }
          },
      ],
      'finalizeResponse makes it an error': [
        402,
        (Base) =>
          class extends Base {
            finalizeResponse = () => new R.APIResponse({}, { status: 402 });
          },
      ],
      'the response cannot be rendered': [
        500,
        (Base) =>
          class extends Base {
            represent = async () => ({ toJSON: () => undefined.member });
          },
      ],
      'a body on ctx cannot be serialized': [
        500,
        (Base) =>
          class extends Base {
            async create(request) {
              await super.create(request);
              request.ctx.body = { total: 1n };
            }
          },
      ],
      'a write is not awaited': [
        500,
        (Base) =>
          class extends Base {
            create() {
              this.performCreate({ name: 'dropped' });
              return {};
            }
          },
      ],
      "a hook's own value is outside the scope": [
        403,
        (Base) =>
          class extends Base {
            getScope = () => ({ name__ne: 'other' });
            performCreate = () => super.performCreate({ name: 'other' });
          },
      ],
    };
    for (const [failure, [status, extend]] of Object.entries(FAILURES)) {
      it(`has written nothing if ${failure}`, async () => {
        await routed(extend(logging())).post('/notes/').send({ name: 'new' }).expect(status);

        expect(await stored()).to.eql(UNCHANGED);
      });
    }

    it('has written nothing, and names no new row, if a deferred constraint fails', async () => {
      class Linked extends logging() {
        static serializer = ledger.account({ computed: { url: R.hyperlink('note-detail') } });
      }

      const response = await routed(Linked).post('/notes/').send({ name: 'new', payer: 99 });

      expect(response.status).to.equal(400);
      expect(response.headers).not.to.have.property('location');
      expect(await stored()).to.eql(UNCHANGED);
    });

    it('keeps what was written before a failure, where atomic is false', async () => {
      class Loose extends FAILURES['a hook throws after the write'][1](logging()) {
        static actions = { create: { atomic: false } };
      }

      await routed(Loose).post('/notes/').send({ name: 'new' }).expect(400);

      expect(await stored()).to.eql({ names: ['first', 'new'], lines: ['new'] });
    });

    it('can be a plain view, whose after-commit callbacks see what was committed', async () => {
      const seen = [];
      class Transfer extends R.APIView {
        static atomic = true;
        async post({ data }) {
          await note(data.line);
          this.afterCommit(() => Promise.reject(new Error('The mail server is down.')));
          this.afterCommit(async () => seen.push((await stored()).lines));
          if (data.fails) fail();
        }
      }
      const client = apiClient({}, Transfer.asView());

      await client.post('/').send({ line: 'lost', fails: true }).expect(400);
      await client.post('/').send({ line: 'kept' }).expect(204);

      expect(seen).to.eql([['kept']]);
      expect(client.errors.map(({ message }) => message)).to.eql(['The mail server is down.']);
    });

    for (const [how, getObject] of Object.entries({
      ours: undefined,
      "the app's own": async () => (await ledger.db.select().from(ledger.accounts))[0],
      async 'a caching'() {
        return (this.row ??= (await ledger.db.select().from(ledger.accounts))[0]);
      },
    })) {
      it(`judges a rule across fields on the row as it is at the write, under ${how} getObject`, async () => {
        class Ranged extends ledger.Accounts {
          static serializer = ledger.account({
            validate: async ({ low, high }) => void (await sleep(30), low > high && fail()),
          });
        }
        if (getObject) Ranged.prototype.getObject = getObject;
        const client = routed(Ranged);

        const responses = await Promise.all(
          [{ low: 8 }, { high: 2 }].map((changes) => client.patch('/notes/1/').send(changes)),
        );

        expect(responses.map(({ status }) => status)).to.have.members([200, 400]);
        const [{ low, high }] = await ledger.query('select low, high from accounts');
        expect(low).to.be.at.most(high);
      });
    }

    const MEANWHILE = {
      'its row stops being permitted': [`update accounts set name = 'locked'`, 403],
      'its parent stops being permitted': [`update teams set state = 'locked'`, 403],
      'its parent leaves the scope': [`update teams set state = 'archived'`, 404],
      'its row is deleted': ['delete from accounts', 404],
      'something else changes': ['update accounts set high = 20', 200],
    };
    for (const [event, [statement, status]] of Object.entries(MEANWHILE)) {
      it(`holds no lock while the body comes, and answers ${status} if ${event} meanwhile`, async () => {
        let checked;
        const isChecked = new Promise((resolve) => (checked = resolve));
        class IsUnlocked extends R.BasePermission {
          hasObjectPermission(_request, _view, row) {
            if (row.name) checked();
            return (row.name ?? row.state) !== 'locked';
          }
        }
        class OpenTeams extends ledger.Teams {
          getScope = () => ({ state__ne: 'archived' });
        }
        const { url, close } = await listen(
          apiOf({ permissions: [IsUnlocked] }, nested(ledger.Accounts, OpenTeams)),
        );
        const headers = { 'Content-Type': 'application/json' };
        const request = httpRequest(`${url}/teams/1/accounts/1/`, { method: 'PATCH', headers });
        request.write('{"low":');

        await isChecked;
        await ledger.query(statement);
        const [response] = await once(request.end('5}'), 'response');
        await close();

        expect(response.statusCode).to.equal(status);
        expect(await ledger.query('select id from accounts where low = 5')).to.have.length(
          status === 200 ? 1 : 0,
        );
      });
    }

    it('neither deadlocks nor exhausts the pool when many children update their parent', async () => {
      const { db, teams } = ledger;
      class Counted extends ledger.Accounts {
        async performCreate(values) {
          await db
            .update(teams)
            .set({ size: sql`size + 1` })
            .where(eq(teams.id, values.team));
          return db.transaction(() => super.performCreate(values));
        }
      }
      const client = apiClient({}, nested(Counted));

      await Promise.all(
        Array.from({ length: 20 }, () =>
          client.post('/teams/1/accounts/').send({ name: 'new' }).expect(201),
        ),
      );

      expect(await ledger.query('select size from teams')).to.eql([{ size: 20 }]);
    });

    it("holds an extra action's writes to the parent, but lets a delete be soft", async () => {
      await ledger.query(`insert into teams (state) values ('other')`);
      class Moving extends ledger.Accounts {
        static actions = {
          move: { detail: true, methods: ['post'] },
          copy: { detail: false, methods: ['post'] },
        };
        getScope = () => ({ low: 0 });
        async move() {
          await this.performUpdate(await this.getObject(), { team: 2 });
        }
        async copy() {
          await this.performCreate({ name: 'copy', team: 2 });
        }
        async performDestroy(row) {
          await this.performUpdate(row, { low: -1 });
        }
      }
      const client = apiClient({}, nested(Moving));

      await client.post('/teams/1/accounts/1/move/').expect(403);
      await client.post('/teams/1/accounts/copy/').expect(403);
      await client.delete('/teams/1/accounts/1/').expect(204);

      expect(await ledger.query('select team, low from accounts')).to.eql([{ team: 1, low: -1 }]);
    });

    it("answers 409 if other rows block the app's own delete", async () => {
      class Teams extends ledger.Teams {
        async performDestroy({ id }) {
          await ledger.db.delete(ledger.teams).where(eq(ledger.teams.id, id));
        }
      }

      const { body } = await routed(Teams).delete('/notes/1/').expect(409);

      expect(body.code).to.equal('in_use');
    });

    it('refuses a BEGIN that the app sends as a statement', async () => {
      const run = (ledger.db.execute ?? ledger.db.run).bind(ledger.db);

      const isRefusal = (error) => (error.cause ?? error).message.includes('Use db.transaction()');
      await rejects(async () => run(sql`begin`), isRefusal);
    });

    it('is refused where the handler would read the body under a lock', async () => {
      const client = apiClient({ parsers: [] }, viewSetRoutes('accounts', ledger.Accounts));

      await client.put('/accounts/1/').expect(500);

      expect(client.errors[0].message).to.include('has no parsers');
    });
  });
}

describe('a source that has no transactions', () => {
  for (const option of ['atomic', 'requireIfMatch']) {
    it(`is refused with ${option}: at start-up, or at the request if it is chosen then`, async () => {
      const Notes = Object.assign(overNotes(R.ModelViewSet), { [option]: true });
      expect(() => routed(Notes)).to.throw(R.ImproperlyConfigured, `${option} needs a source`);

      const client = routed(
        class extends Notes {
          getSource = () => Notes.source;
        },
      );
      await client.delete('/notes/1/').expect(500);
      expect(await Notes.source.count()).to.equal(3);
    });
  }
});
