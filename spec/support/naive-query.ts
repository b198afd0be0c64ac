// What docs/relations.md says that a query means, by brute force over a dump of the blog. It shares
// no code with the package.

import { RELATIONS } from './blog.js';

/** Stands for the row of a to-many relation that has none. No condition holds for it. */
const ABSENT = Symbol('absent');

const COMPARISONS = {
  exact: (value, operand) => value === operand,
  gt: (value, operand) => value > operand,
  lte: (value, operand) => value <= operand,
  in: (value, operand) => operand.includes(value),
  range: (value, [least, most]) => value >= least && value <= most,
  contains: (value, operand) => value.includes(operand),
  startswith: (value, operand) => value.startsWith(operand),
  iendswith: (value, operand) => value.toLowerCase().endsWith(operand.toLowerCase()),
};

function compare(value, lookup, operand) {
  if (lookup === 'isnull') return (value === null) === operand;
  if (lookup === 'ne') return value !== operand;
  return value !== null && COMPARISONS[lookup](value, operand);
}

/** Splits a key into the relations that it starts with, and its other words. */
function parse(table, key) {
  const [words, hops] = [key.split('__'), []];
  for (let relation; (relation = RELATIONS[table]?.[words[0]]);) {
    const to = relation.one ?? relation.many;
    hops.push({ ...relation, name: words.shift(), from: table, to });
    table = to;
  }
  return { hops, words };
}

const pathOf = (hops) => hops.map(({ name }) => name).join();

/** Returns a function from a table and a query to the ids of the rows. */
export function naiveQuery(data) {
  function related(row, { one, through, to, foreignKey, otherKey }) {
    if (row === null || row === ABSENT) return [];
    return data[to].filter((other) => {
      if (through) {
        return data[through].some(
          (link) => link[foreignKey] === row.id && link[otherKey] === other.id,
        );
      }
      return one && foreignKey in row ? row[foreignKey] === other.id : other[foreignKey] === row.id;
    });
  }

  function aggregate(row, hops, field, kind) {
    const rows = hops.reduce((list, hop) => list.flatMap((each) => related(each, hop)), [row]);
    if (kind === 'count') return rows.length;
    const values = rows.map((each) => each[field]).filter((value) => value !== null);
    return values.sort(ascending).at(kind === 'min' ? 0 : -1) ?? null;
  }

  /** The relations of which a condition needs one row each, and its test of the last such row. */
  function termOf(table, key, operand) {
    const { hops, words } = parse(table, key);
    const lookup = words.at(-1);
    const kind = words.find((word) => ['count', 'min', 'max'].includes(word));
    if (kind) {
      return {
        hops: [],
        test: (row) => compare(aggregate(row, hops, words[0], kind), lookup, operand),
      };
    }
    if (words.length === 2) {
      return { hops, test: (row) => compare(row?.[words[0]] ?? null, lookup, operand) };
    }
    const last = hops.pop();
    const test = (row) => {
      const rows = related(row, last);
      if (lookup === 'isnull') return (rows.length === 0) === operand;
      return rows.some((each) => holds(last.to, each, operand)) === (lookup === 'some');
    };
    return { hops, test };
  }

  /** The conditions of one object, with those of its `$or`. */
  const termsIn = (table, where) =>
    Object.entries(where).flatMap(([key, operand]) => {
      if (key === '$or') return operand.flatMap((branch) => termsIn(table, branch));
      return key === '$and' ? [] : [termOf(table, key, operand)];
    });

  /** Tries every choice of one row for each path that the object names. */
  function holds(table, row, where) {
    let choices = [{ '': row }];
    for (const { hops } of termsIn(table, where)) {
      for (const [at, hop] of hops.entries()) {
        const [parent, path] = [pathOf(hops.slice(0, at)), pathOf(hops.slice(0, at + 1))];
        if (path in choices[0]) continue;
        choices = choices.flatMap((choice) => {
          const rows = related(choice[parent], hop);
          const missing = hop.one && choice[parent] !== ABSENT ? null : ABSENT;
          return (rows.length > 0 ? rows : [missing]).map((each) => ({ ...choice, [path]: each }));
        });
      }
    }
    const holdsFor = (choice, conditions) =>
      Object.entries(conditions).every(([key, operand]) => {
        if (key === '$and') return operand.every((each) => holds(table, row, each));
        if (key === '$or') return operand.some((each) => holdsFor(choice, each));
        const { hops, test } = termOf(table, key, operand);
        return choice[pathOf(hops)] !== ABSENT && test(choice[pathOf(hops)]);
      });
    return choices.some((choice) => holdsFor(choice, where));
  }

  function comparator(table, key) {
    const sign = key.startsWith('-') ? -1 : 1;
    const { hops, words } = parse(table, key.replace('-', ''));
    const kind = words[0] === 'count' ? 'count' : (words[1] ?? (sign > 0 ? 'min' : 'max'));
    const valueOf = (row) => aggregate(row, hops, words[0], kind);
    return (a, b) => sign * ascending(valueOf(a), valueOf(b));
  }

  return (table, { where, order }) => {
    const comparators = order.map((key) => comparator(table, key));
    return data[table]
      .filter((row) => holds(table, row, where))
      .sort((a, b) => comparators.reduce((result, next) => result || next(a, b), 0))
      .map(({ id }) => id);
  };
}

/** Null comes last. */
function ascending(a, b) {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  return Number(a > b) - Number(a < b);
}
