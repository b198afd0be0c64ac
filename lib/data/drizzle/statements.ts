// Drizzle takes longer to write a statement than SQLite takes to run it, so each shape of statement
// is written once, with placeholders. None is given a name, so nothing is kept on the server.

import { type Placeholder, type SQL, isSQLWrapper, sql } from 'drizzle-orm';
import type { AnyRow } from '../source.js';
import type { Builder, Prepared } from './builder.js';

/** Clients choose filters and orders, so the shapes are many. This bounds what they can fill. */
const MOST_SHAPES = 128;
const LONGEST_SHAPE = 512;

/** What a statement is like, and the values to run it with. Equal shapes must mean equal SQL. */
export class StatementKey {
  readonly values: AnyRow = {};
  /** False if the statement holds something that its shape does not tell. */
  isReusable = true;
  #count = 0;

  constructor(public shape: string) {}

  /** Takes a value as the driver does, or SQL, which a custom column type may have made of one. */
  add(value: unknown): void {
    if (isSQLWrapper(value)) this.isReusable = false;
    this.values[`v${this.#count++}`] = value;
  }
}

/** Gives what to write for each of an outline's values in turn: a placeholder, or its own SQL. */
type NextPlaceholder = () => Placeholder | SQL;

export class Statements {
  /** By session, as a database with replicas, or a proxy for one, may give another each time. */
  readonly #sessions = new WeakMap<object, Map<string, Prepared>>();

  /** Runs the statement that `write` makes of `start`, or one of this shape that it made before. */
  run(
    start: Builder,
    { shape, values, isReusable }: StatementKey,
    write: (next: NextPlaceholder) => Builder,
  ): PromiseLike<AnyRow[]> {
    if (!isReusable || shape.length > LONGEST_SHAPE) return prepare(write, values).execute(values);

    const session = start.session ?? start;
    let known = this.#sessions.get(session);
    if (!known) this.#sessions.set(session, (known = new Map<string, Prepared>()));

    let prepared = known.get(shape);
    if (!prepared) {
      prepared = prepare(write, values);
      if (known.size === MOST_SHAPES) known.clear();
      known.set(shape, prepared);
    }
    return prepared.execute(values);
  }
}

function prepare(write: (next: NextPlaceholder) => Builder, values: AnyRow): Prepared {
  let count = 0;
  return write(() => {
    const name = `v${count++}`;
    const value = values[name];
    return isSQLWrapper(value) ? sql`${value}` : sql.placeholder(name);
  }).prepare();
}
