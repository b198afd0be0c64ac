// Feathers on Koa and Knex, which has no named prepared statements.

import { BadRequest } from '@feathersjs/errors';
import { feathers } from '@feathersjs/feathers';
import { KnexService } from '@feathersjs/knex';
import { bodyParser, errorHandler, koa, rest } from '@feathersjs/koa';
import { Ajv, getValidator, hooks } from '@feathersjs/schema';
import knex from 'knex';
import { BOOK_INPUT, PAGE_SIZE, POOL_SIZE } from '../http/catalogue.js';

/** Selects the author with each book, by the override that Feathers' guide gives for a join. */
class JoiningService extends KnexService {
  createQuery(params) {
    return super
      .createQuery(params)
      .join('authors', 'authors.id', 'books.authorId')
      .select('authors.name', 'authors.country');
  }
}

const listed = ({ result }) => result.data ?? [result];

function nestAuthors(context) {
  for (const book of listed(context)) {
    book.author = { id: book.authorId, name: book.name, country: book.country };
    book.name = book.country = undefined;
  }
}

/** Loads a whole page's authors at once, through their own service. */
async function loadAuthors(context) {
  const query = { id: { $in: listed(context).map(({ authorId }) => authorId) } };
  const found = await context.app.service('authors').find({ query });
  const byId = new Map(found.map((author) => [author.id, author]));
  for (const book of listed(context)) book.author = byId.get(book.authorId);
}

async function checkAuthor({ app, data }) {
  const [author] = await app.service('authors').find({ query: { id: data.authorId } });
  if (!author) throw new BadRequest('No such author.');
  data.inStock ??= true;
}

export function catalogue({ url, joins }) {
  const Model = knex({ client: 'pg', connection: url, pool: { max: POOL_SIZE } });
  const app = koa(feathers());
  app.use(errorHandler()).use(bodyParser()).configure(rest());
  app.use('authors', new KnexService({ Model, name: 'authors' }));
  const Books = joins ? JoiningService : KnexService;
  app.use('books', new Books({ Model, name: 'books', paginate: { default: PAGE_SIZE } }));

  const sortById = ({ params }) => void (params.query.$sort = { 'books.id': 1 });
  app.service('books').hooks({
    before: {
      find: [sortById],
      create: [hooks.validateData(getValidator(BOOK_INPUT, new Ajv())), checkAuthor],
    },
    after: { all: [joins ? nestAuthors : loadAuthors] },
  });
  return app.callback();
}
