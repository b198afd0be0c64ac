import type { AnyRow } from '../data/source.js';
import type { Issues, Path } from './issues.js';
import type { SerializerContext } from './options.js';

/** One object on its way through validation. */
export interface Candidate {
  readonly data: unknown;
  readonly path: Path;
  readonly instance: AnyRow | undefined;
  /** The fields that are valid so far. */
  readonly values: AnyRow;
  isValid: boolean;
}

/** What all the objects of one body share. */
export interface Run {
  readonly context: SerializerContext;
  readonly issues: Issues;
  readonly coerce: boolean;
  readonly partial: boolean;
  readonly jsonDepth: number;
}

export function candidate(data: unknown, path: Path, instance?: AnyRow): Candidate {
  return { data, path, instance, values: {}, isValid: true };
}

export function refuse(item: Candidate, path: Path, message: string, { issues }: Run): void {
  issues.add(path, message);
  item.isValid = false;
}
