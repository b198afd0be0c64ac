// Removes the repetition that scopes bring. Each step of a path adds its relation's scope, which
// most often follows the rest of the same path, so a predicate would double with every step.

import { memoize } from '../core/memoize.js';
import type { Aggregate, Exists, Predicate } from './predicates.js';
import { isUnique } from './relate.js';
import { StoredValue } from './source.js';

/** A predicate that holds if all of these do. It has each condition once, and each to-one join. */
export function conjunction(predicates: readonly Predicate[]): Predicate {
  const parts = new Map<string, Predicate>();
  const add = (predicate: Predicate): void => {
    if ('all' in predicate) return predicate.all.forEach(add);
    if (!isToOne(predicate)) return void parts.set(signatureOf(predicate), predicate);
    const name = `${predicate.join.id}`;
    const earlier = parts.get(name) as Exists | undefined;
    const condition = earlier && conjunction([earlier.condition, predicate.condition]);
    parts.set(name, condition ? { ...predicate, condition } : predicate);
  };
  predicates.forEach(add);
  return { all: [...parts.values()] };
}

function isToOne(predicate: Predicate): predicate is Exists {
  return (
    'join' in predicate && predicate.exists && isUnique(predicate.join.source, predicate.join.to)
  );
}

let sqlCount = 0;

/** Text that two predicates share only if they mean the same. */
const signatureOf: (predicate: Predicate) => string = memoize((predicate: Predicate): string => {
  if ('all' in predicate) {
    const parts = predicate.all.map(signatureOf);
    return parts.length === 1 ? parts[0]! : `all(${parts.join()})`;
  }
  if ('any' in predicate) return `any(${predicate.any.map(signatureOf).join()})`;
  if ('sql' in predicate) return `sql${sqlCount++}`;
  if ('join' in predicate) {
    return `${predicate.exists}${predicate.join.id}(${signatureOf(predicate.condition)})`;
  }
  const { field, of, lookup, value } = predicate;
  const values = [value]
    .flat()
    .map((each: unknown) =>
      each instanceof StoredValue ? [each.text] : `${typeof each} ${String(each)}`,
    );
  return JSON.stringify([of ? aggregateSignature(of) : field, lookup, values]);
});

function aggregateSignature({ kind, field, steps }: Aggregate): unknown[] {
  return [kind, field, ...steps.map((step) => signatureOf({ ...step, exists: true }))];
}
