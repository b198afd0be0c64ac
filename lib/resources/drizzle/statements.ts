// Drizzle takes longer to write a statement than SQLite takes to run it, so each shape of statement
// is written once, with placeholders. None is given a name, so nothing is kept on the server.

import { type Placeholder, sql } from 'drizzle-orm';
import type { AnyRow } from '../sources/source.js';
import type { Builder, Prepared } from './builder.js';

/** Clients choose filters and orders, so the shapes are many. This bounds what they can fill. */
const MOST_SHAPES = 128;
const LONGEST_SHAPE = 512;

/** What a statement is like, and the values to run it with. Equal shapes must mean equal SQL. */
export class Outline {
  readonly values: AnyRow = {};
  #count = 0;

  constructor(public shape: string) {}

  add(value: unknown): void {
    this.values[`v${this.#count++}`] = value;
  }
}

/** Gives the placeholders of an outline's values, in the order in which those were added. */
export type NextPlaceholder = () => Placeholder;

export class Statements {
  /** By session, as a database with replicas, or a proxy for one, may give another each time. */
  readonly #sessions = new WeakMap<object, Map<string, Prepared>>();

  /** Runs the statement that `write` makes of `start`, or one of this shape that it made before. */
  run(
    start: Builder,
    { shape, values }: Outline,
    write: (next: NextPlaceholder) => Builder,
  ): PromiseLike<AnyRow[]> {
    const session = start.session ?? start;
    let known = this.#sessions.get(session);
    if (!known) this.#sessions.set(session, (known = new Map<string, Prepared>()));

    let prepared = known.get(shape);
    if (!prepared) {
      let count = 0;
      prepared = write(() => sql.placeholder(`v${count++}`)).prepare();
      if (known.size === MOST_SHAPES) known.clear();
      if (shape.length <= LONGEST_SHAPE) known.set(shape, prepared);
    }
    return prepared.execute(values);
  }
}
