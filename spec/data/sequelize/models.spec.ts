import { rejects } from 'node:assert/strict';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { CursorPagination, PermissionDenied } from 'koa-rest-framework';
import {
  SequelizeSource,
  modelSerializer,
  scopeRelations,
  transactional,
} from 'koa-rest-framework/sequelize';
import { DataTypes, Op, Sequelize, col, fn, literal, where } from 'sequelize';
import { onEachServer, required, sequelizeOn } from '../../support/sequelize.js';
import { serveItems } from '../../support/sources.js';

const { BOOLEAN, INTEGER, STRING, VIRTUAL } = DataTypes;

function serve(model, options, statics = {}) {
  const source = new SequelizeSource(model);
  const served = serveItems(source, { serializer: modelSerializer(model, options), ...statics });
  const send = async (method, path, body, status) =>
    (await served.client[method](`/items/${path}`).send(body).expect(status)).body;
  return { ...served, source, send };
}

onEachServer('a model', (database) => {
  let db;
  beforeEach(async () => {
    db = transactional(database.sequelize);
    for (const model of Object.values(db.models)) db.modelManager.removeModel(model);
    await database.run('drop table if exists shelvings, remarks, books, tags, authors, audits');
  });
  const define = (name, attributes, options = {}) =>
    db.define(name, attributes, { underscored: true, ...options });
  async function books(attributes = {}, options = {}) {
    const Book = define('book', { title: STRING, ...attributes }, options);
    await db.sync();
    return Book;
  }

  describe('with getters', () => {
    it('keeps a stored value that is sent back as it was shown', async () => {
      const masked = {
        type: STRING,
        get() {
          return `**${this.getDataValue('card').slice(-2)}`;
        },
      };
      const Book = await books({ card: masked });
      await Book.create({ card: '123456' });
      const { send } = serve(Book, { fields: ['title', 'card'] });
      const stored = async () => (await Book.findOne({ raw: true })).card;

      await send('put', '1/', { title: 'a', card: '**56' }, 200);
      expect(await stored()).to.equal('123456');
      await send('put', '1/', { title: 'a', card: '99' }, 200);
      expect(await stored()).to.equal('99');
    });

    it('fails for one that throws only where it is shown', async () => {
      const words = {
        type: STRING,
        get() {
          return this.getDataValue('words').split(',');
        },
      };
      const Book = await books({ words });
      await database.run(
        "insert into books (title, created_at, updated_at) values ('a', now(), now())",
      );

      await serve(Book, { fields: ['title'] })
        .client.get('/items/')
        .expect(200, [{ title: 'a' }]);
      await serve(Book, { fields: ['words'] })
        .client.get('/items/')
        .expect(500);
    });
  });

  it('counts a change of links alone in its version, which no new row takes from a client', async () => {
    const Book = define('book', { title: STRING }, { version: true });
    const Tag = define('tag', { name: STRING });
    Book.belongsToMany(Tag, { through: 'shelvings' });
    await db.sync();
    await Tag.bulkCreate([{ name: 'a' }, { name: 'b' }]);
    const { send } = serve(Book, {
      fields: ['version'],
      writable: ['version'],
      relations: { tags: { writable: true } },
    });

    expect(await send('post', '', { version: 7 }, 201)).to.eql({ version: 0, tags: [] });
    expect(await send('patch', '1/', { version: 0, tags: [1] }, 200)).to.eql({
      version: 1,
      tags: [1],
    });
    await send('patch', '1/', { version: 0, tags: [2] }, 409);
  });

  it('shows no validator or hook the value that a child holds during a swap', async () => {
    const Book = define('book', { title: STRING });
    const seatNumber = { type: INTEGER, allowNull: false, validate: { min: 1, max: 2 } };
    const Remark = define(
      'remark',
      { seatNumber },
      { indexes: [{ unique: true, fields: ['book_id', 'seat_number'] }] },
    );
    Book.hasMany(Remark);
    await db.sync();
    await Book.create({ remarks: [{ seatNumber: 1 }, { seatNumber: 2 }] }, { include: Remark });
    const seen = [];
    Remark.afterUpdate((remark) => void seen.push(remark.seatNumber));
    const as = modelSerializer(Remark, { fields: ['id', 'seatNumber'] });
    const { send } = serve(Book, {
      fields: ['id'],
      relations: { remarks: { as, writable: true } },
    });
    const remarks = (await Remark.findAll({ order: ['id'] })).map(({ id, seatNumber }) => ({
      id,
      seatNumber: 3 - seatNumber,
    }));

    expect(await send('patch', '1/', { remarks }, 200)).to.eql({ id: 1, remarks });
    expect(seen).to.have.members([1, 2]);
  });

  describe('with hooks and validators', () => {
    it('runs them for each row that is created, updated or deleted', async () => {
      const Book = await books();
      const calls = [];
      for (const hook of [
        'beforeValidate',
        'beforeCreate',
        'afterCreate',
        'beforeUpdate',
        'afterDestroy',
      ]) {
        Book.addHook(hook, (book) => void calls.push(`${hook} ${book.title}`));
      }
      Book.beforeSave((book) => void (book.title = book.title.toUpperCase()));
      const { source } = serve(Book, { fields: ['title'] });

      const rows = await source.createMany([{ title: 'a' }, { title: 'b' }]);
      expect(rows.map(({ title }) => title)).to.eql(['A', 'B']);
      expect(calls.splice(0).join()).to.equal(
        'beforeValidate a,beforeCreate a,afterCreate A,beforeValidate b,beforeCreate b,afterCreate B',
      );
      await source.update({ where: { id: 1 } }, { title: 'c' });
      await source.delete({ where: {} });
      expect(calls).to.include.members(['beforeUpdate c', 'afterDestroy C', 'afterDestroy B']);
    });

    it("reports a validator on the client's name for its field, and a model's on the record", async () => {
      const validate = {
        thin() {
          if (this.pageCount === 1) throw new Error('That is a leaflet.');
        },
      };
      const pageCount = { type: INTEGER, validate: { max: { args: [9], msg: 'Too long.' } } };
      const Book = await books({ pageCount }, { validate });
      const { send } = serve(Book, { fields: ['pageCount'], rename: { pageCount: 'pages' } });

      expect(await send('post', '', { pages: 10 }, 400)).to.eql({ pages: ['Too long.'] });
      await send('post', '', { pages: 2 }, 201);
      expect(await send('patch', '1/', { pages: 1 }, 400)).to.eql({
        non_field_errors: ['That is a leaflet.'],
      });
    });

    it("undoes a hook's own queries with the request", async () => {
      const Audit = define('audit', { text: STRING });
      const Book = await books();
      Book.afterCreate(async ({ title }) => {
        await Audit.create({ text: title });
        if (title === 'banned') throw new PermissionDenied();
      });
      const { send } = serve(Book, { fields: ['title'] });

      await send('post', '', { title: 'fine' }, 201);
      await send('post', '', { title: 'banned' }, 403);

      expect([await Book.count(), await Audit.count()]).to.eql([1, 1]);
    });

    it("blames no client for a hook's or a validator's failure, and logs no SQL or value", async () => {
      const Audit = define('audit', {
        text: { type: STRING, unique: true, validate: { len: [0, 9] } },
      });
      const lookUp = (code) => db.query('select * from missing where code = $1', { bind: [code] });
      const Book = await books({ code: { type: STRING, validate: { lookUp } } });
      Book.afterCreate(({ title }) => Audit.create({ text: title }));
      await Audit.create({ text: 'secret' });
      const { send, app } = serve(Book, { fields: ['title', 'code'] });

      await send('post', '', { code: 'secret' }, 500);
      Book.prototype.validators.code = {};
      for (const title of ['secret', 'secret and long']) await send('post', '', { title }, 500);

      expect(app.errors).to.have.length(3);
      expect(inspect(app.errors, { depth: 9 })).not.to.match(/secret|insert into|select \*/i);
    });

    it('shows what afterFind makes of a row', async () => {
      const Book = await books();
      Book.afterFind((found) => found.forEach((book) => (book.title += '!')));
      const { send, get } = serve(Book, { fields: ['title'] });

      expect(await send('post', '', { title: 'a' }, 201)).to.eql({ title: 'a!' });
      expect(await get('/items/1/')).to.eql({ title: 'a!' });
    });
  });

  describe('with accessors', () => {
    it('writes through setters, and shows getters and VIRTUAL attributes', async () => {
      const Book = await books({
        hash: STRING,
        password: {
          type: new VIRTUAL(STRING),
          validate: { len: { args: [3, 9], msg: 'Too short.' } },
          set(value) {
            this.setDataValue('password', value);
            this.setDataValue('hash', `#${value}`);
          },
        },
        size: {
          type: VIRTUAL,
          get() {
            return this.title.length;
          },
        },
      });
      const { send } = serve(Book, {
        fields: ['title', 'password', 'size'],
        writeOnly: ['password'],
      });

      expect(await send('post', '', { title: 'ab', password: 'x' }, 400)).to.eql({
        password: ['Too short.'],
      });
      expect(await send('post', '', { title: 'ab', password: 'xyz', size: 7 }, 201)).to.eql({
        title: 'ab',
        size: 2,
      });
      await send('patch', '1/', { password: 'other' }, 200);
      expect((await Book.findByPk(1)).hash).to.equal('#other');
    });

    it('pages by what is stored, where a getter shows something else', async () => {
      const title = {
        type: STRING,
        get() {
          return `z${this.getDataValue('title')}`;
        },
      };
      const Book = await books({ title });
      await Book.bulkCreate([{ title: 'b' }, { title: 'c' }, { title: 'a' }]);
      const pagination = new CursorPagination({ pageSize: 1 });
      const { walkBothWays } = serve(
        Book,
        { fields: ['id', 'title'] },
        { pagination, orderingFields: ['title'] },
      );

      expect(await walkBothWays('/items/?ordering=title')).to.eql({
        forwards: [3, 1, 2],
        backwards: [3, 1, 2],
      });
    });
  });

  it('keeps its own timestamps, and refuses a stale version', async () => {
    const Book = await books({}, { version: true });
    const { send } = serve(Book, {
      fields: ['title', 'createdAt', 'version'],
      writable: ['version'],
    });

    const created = await send('post', '', { title: 'a', createdAt: '2000-01-01T00:00:00Z' }, 201);
    expect(created.createdAt)
      .to.equal((await Book.findByPk(1)).createdAt.toISOString())
      .and.not.include('2000-');
    expect(await send('patch', '1/', { title: 'b', version: 0 }, 200)).to.include({ version: 1 });
    await send('patch', '1/', { title: 'c', version: 0 }, 409);
    expect((await Book.findByPk(1)).title).to.equal('b');
  });

  it('has a key that the model generates, under any name', async () => {
    const uid = {
      type: DataTypes.UUID,
      defaultValue: DataTypes.UUIDV4,
      primaryKey: true,
      field: 'book_uid',
    };
    const { send, get } = serve(await books({ uid }), { fields: ['uid', 'title'] });

    const created = await send('post', '', { title: 'a' }, 201);
    await send('patch', `${created.uid.toUpperCase()}/`, { title: 'b' }, 200);

    expect(await get('/items/')).to.eql([{ uid: created.uid, title: 'b' }]);
    await send('delete', `${created.uid}/`, undefined, 204);
  });

  it('is a 409 to delete while other rows refer to it', async () => {
    const [Author, Book] = [define('author', {}), define('book', {})];
    Author.hasMany(Book, { onDelete: 'RESTRICT' });
    await db.sync();
    await Book.create({ authorId: (await Author.create()).id });

    await serve(Author, { fields: ['id'] }).send('delete', '1/', undefined, 409);
    expect(
      await serve(Book, { fields: ['authorId'] }).send('post', '', { authorId: 7 }, 400),
    ).to.have.keys('authorId');
  });

  it("goes by the options of Sequelize that change its statements' names and results", async () => {
    const other = sequelizeOn(database, {
      quoteIdentifiers: false,
      minifyAliases: true,
    });
    const [Author, Book] = ['Author', 'Book'].map((name) =>
      other.define(
        name,
        { shortName: STRING },
        { tableName: `${name.toLowerCase()}s`, paranoid: true },
      ),
    );
    Book.belongsTo(Author, { as: 'author' });
    try {
      await other.sync();
      other.options.query = { raw: true, nest: true };
      await new SequelizeSource(Author).create({ shortName: 'Ann' });
      const relations = { author: { field: 'shortName', writable: true } };
      const { send, get } = serve(
        Book,
        { fields: [], relations },
        { filterFields: ['author__shortName'] },
      );

      await send('post', '', { author: 'Ann' }, 201);
      expect(await get('/items/?author__shortName=Ann')).to.eql([{ author: 'Ann' }]);
    } finally {
      await other.close();
    }
  });

  it('changes a primary key, which Sequelize would ignore', async () => {
    const { source } = serve(await books({ code: { type: STRING, primaryKey: true } }), {
      fields: ['code'],
    });
    await source.createMany([{ code: 'a' }, { code: 'b' }]);

    expect((await source.update({ where: { code: 'a' } }, { code: 'c' }))[0].code).to.equal('c');
    await rejects(source.update({ where: { code: 'c' } }, { code: 'b' }), { code: 'unique' });
  });

  it("leaves text that looks like a parameter as it is, in a client's values and in a scope", async () => {
    const texts = ['$1', '$name $$ a$$b', '? :name', "\\' or ''='", '$'];
    const defaultScope = { where: { kind: texts.join() } };
    const Book = await books(
      { kind: { type: STRING, defaultValue: texts.join() } },
      { defaultScope },
    );
    const { send, get } = serve(Book, { fields: ['title'] }, { filterFields: ['title'] });

    for (const title of texts) expect(await send('post', '', { title }, 201)).to.eql({ title });
    for (const title of texts) {
      expect(await get(`/items/?title=${encodeURIComponent(title)}`)).to.eql([{ title }]);
    }
  });

  it("takes Sequelize's own SQL as a condition", async () => {
    const source = new SequelizeSource(await books());
    await source.createMany([{ title: 'a' }, { title: '$1' }]);
    const count = ($sql) => source.count({ where: { id__gt: 0, $sql } });

    expect(await count(where(fn('length', col('book.title')), Op.gt, 1))).to.equal(1);
    expect(await count(literal("title = '$1' or title = 'a'"))).to.equal(2);
    await rejects(count({ val: 'true' }), { name: 'ImproperlyConfigured' });
  });

  it("has its default scope's order and attributes", async () => {
    const defaultScope = { order: [['title', 'DESC']], attributes: { exclude: ['isSecret'] } };
    const Book = await books({ isSecret: BOOLEAN }, { defaultScope, timestamps: false });
    await Book.bulkCreate([{ title: 'a' }, { title: 'b' }]);

    expect(await new SequelizeSource(Book).find()).to.eql([
      { id: 2, title: 'b' },
      { id: 1, title: 'a' },
    ]);
    expect((await new SequelizeSource(Book.unscoped()).find())[0]).to.have.property('isSecret');
  });

  const HIDDEN = {
    'soft-deleted': [{ paranoid: true }, (model) => model.destroy({ where: { name: 'gone' } })],
    'outside its default scope': [{ defaultScope: { where: { name: { [Op.ne]: 'gone' } } } }],
    'filtered out by beforeFind': [
      { hooks: { beforeFind: (options) => void (options.where.name = 'kept') } },
    ],
  };
  for (const [kind, [options, hide]] of Object.entries(HIDDEN)) {
    describe(`with rows that are ${kind}`, () => {
      let Book, Tag, served;
      beforeEach(async () => {
        const Author = define('author', { name: STRING }, options);
        Tag = define('tag', { name: STRING }, options);
        Book = define('book', { title: STRING });
        Book.belongsTo(Author);
        Book.belongsToMany(Tag, { through: 'shelvings' });
        await db.sync();
        for (const model of [Author, Tag]) {
          await model.bulkCreate([{ name: 'kept' }, { name: 'gone' }]);
        }
        for (const book of await Book.bulkCreate([{ authorId: 1 }, { authorId: 2 }])) {
          await book.addTags([1, 2]);
        }
        for (const model of [Author, Tag]) await hide?.(model);
        const relations = {
          author: { writable: true },
          tags: { writable: true },
          n: { relation: 'tags', as: 'count' },
        };
        served = serve(Book, { fields: ['id'], relations });
      });

      it('shows, counts and finds none of them through any path', async () => {
        expect(await served.get('/items/2/')).to.eql({ id: 2, author: null, tags: [1], n: 1 });
        for (const where of [
          { author__name: 'gone' },
          { author: 2 },
          { tags: 2 },
          { tags__count: 2 },
        ]) {
          expect(await served.source.count({ where }), JSON.stringify(where)).to.equal(0);
        }
        const sorted = await served.source.find({ order: ['author__name'] });
        expect(sorted.map(({ id }) => id)).to.eql([1, 2]);
      });

      it('neither serves nor changes one', async () => {
        const { send, ids, source } = serve(Tag, { fields: ['id', 'name'] });

        expect(await ids('/items/')).to.eql([1]);
        await send('patch', '2/', { name: 'back' }, 404);
        expect(await source.delete({ where: { id: 2 } })).to.equal(0);
      });

      it('links to none of them, and keeps the links that there are', async () => {
        const { send, source } = served;

        expect(await send('patch', '1/', { author: 2, tags: [2] }, 400)).to.have.keys(
          'author',
          'tags',
        );
        await serve(Book, { fields: ['authorId'] }).send('patch', '1/', { authorId: 2 }, 400);
        await rejects(source.link({ id: 1 }, 'tags', 2), { status: 404 });
        await send('put', '2/', { author: null, tags: [] }, 200);

        expect((await Book.findByPk(2)).authorId).to.equal(2);
        expect(await db.models.shelvings.count({ where: { bookId: 2 } })).to.equal(1);
      });
    });
  }

  it('has only the rows for which a required include of its scope finds one, each once', async () => {
    const [Book, Remark] = [define('book', { title: STRING }), define('remark', { text: STRING })];
    Book.hasMany(Remark);
    Book.addScope('discussed', { include: [{ model: Remark, required: true }] });
    await db.sync();
    await Book.bulkCreate([{}, {}]);
    await Remark.bulkCreate([{ bookId: 2 }, { bookId: 2 }]);

    expect(await serve(Book.scope('discussed'), { fields: ['id'] }).ids('/items/')).to.eql([2]);
  });

  describe('that is paranoid', () => {
    it('keeps a deleted row, whose unique value is then a 400', async () => {
      const Book = await books({ isbn: { type: STRING, unique: true } }, { paranoid: true });
      const { send } = serve(Book, { fields: ['isbn'] });
      await send('post', '', { isbn: '1' }, 201);

      await send('delete', '1/', undefined, 204);

      expect([await Book.count(), await Book.count({ paranoid: false })]).to.eql([0, 1]);
      expect(await send('post', '', { isbn: '1' }, 400)).to.eql({
        isbn: ['Another record already has this value.'],
      });
    });

    it('restores a link that is added again', async () => {
      const [Book, Tag] = [define('book', {}), define('tag', {})];
      Book.belongsToMany(Tag, { through: define('shelving', {}, { paranoid: true }) });
      await db.sync();
      await Tag.create();
      const { send } = serve(Book, { fields: [], relations: { tags: { writable: true } } });
      await send('post', '', { tags: [1] }, 201);

      for (const tags of [[], [1]]) {
        expect(await send('patch', '1/', { tags }, 200)).to.eql({ tags });
      }
    });
  });

  it("holds reads to an association's scope, and gives its values to new rows and links", async () => {
    const [Book, Tag] = [define('book', {}), define('tag', {})];
    const Remark = define('remark', { text: STRING, ownerType: required(STRING) });
    const Shelving = define('shelving', { ownerType: required(STRING) });
    const [polymorphic, scope] = [
      { foreignKey: 'ownerId', constraints: false },
      { ownerType: 'book' },
    ];
    Book.hasMany(Remark, { ...polymorphic, scope });
    Book.belongsToMany(Tag, { ...polymorphic, through: { model: Shelving, scope } });
    await db.sync();
    await Tag.bulkCreate([{}, {}]);
    await Remark.create({ ownerId: 1, ownerType: 'film', text: 'theirs' });
    await Shelving.create({ ownerId: 1, ownerType: 'film', tagId: 2 });
    const remarks = { as: modelSerializer(Remark, { fields: ['id', 'text'] }), writable: true };
    const { send } = serve(Book, { fields: [], relations: { remarks, tags: { writable: true } } });

    expect(await send('post', '', { remarks: [{ text: 'ours' }], tags: [1] }, 201)).to.eql({
      remarks: [{ id: 2, text: 'ours' }],
      tags: [1],
    });
    await send('patch', '1/', { remarks: [{ id: 1, text: 'taken' }] }, 400);
    await send('patch', '1/', { remarks: [], tags: [] }, 200);

    for (const model of [Remark, Shelving]) {
      expect((await model.findAll()).map((row) => row.ownerType)).to.eql(['film']);
    }
  });
});

describe("a mistake in Sequelize's set-up", () => {
  const open = (options = {}) => new Sequelize({ dialect: 'mysql', ...options });

  it('is named for another dialect, another version, or what is no model', () => {
    const mariadb = open({ dialect: 'mariadb', dialectModule: {} });
    class Next extends Sequelize {
      static version = '7.0.0';
    }

    expect(() => new SequelizeSource(mariadb.define('book', {}))).to.throw(
      /not "mariadb".*"mysql"/,
    );
    expect(() => transactional(open({ dialect: 'mssql', dialectModule: {} }))).to.throw(
      'not "mssql"',
    );
    expect(() => transactional(new Next({ dialect: 'mysql' }))).to.throw('Sequelize 6, not 7.0.0');
    expect(() => modelSerializer(undefined, { fields: ['id'] })).to.throw('takes a model');
    expect(
      () => new SequelizeSource(open({ timezone: 'Europe/Paris' }).define('book', {})),
    ).to.throw('an offset');
  });

  it('is named for a scope or an association that comes too late, or is misspelt', () => {
    const db = open();
    const [Book, Author] = [db.define('book', {}), db.define('author', {})];
    const early = new SequelizeSource(Book);
    Book.belongsTo(Author);

    expect(() => modelSerializer(early, { fields: [], relations: { author: {} } })).to.throw(
      'associations first',
    );
    expect(() => scopeRelations(Book, { autor: () => ({}) })).to.throw('autor');
    expect(() => scopeRelations(Book, { author: undefined })).to.throw('function');
    modelSerializer(Book, { fields: [], relations: { author: {} } });
    expect(() => scopeRelations(Book, { author: () => ({}) })).to.throw(
      'after its relations were used',
    );
  });
});
