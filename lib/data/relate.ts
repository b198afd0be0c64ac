// Turns the declarations of relations into joins, and gives each source its own.

import { isRecord } from '../core/objects.js';
import { ImproperlyConfigured, checkFunction, checkOptions } from '../core/option-validators.js';
import { nearestName } from '../core/spelling.js';
import { fieldOf } from './paths.js';
import { type DataSource, type Join, type SourceRelation, keyFields } from './source.js';

type Names = string | readonly string[];

interface Declaration {
  readonly one?: string;
  readonly many?: string;
  readonly through?: string;
  readonly foreignKey?: Names;
  readonly otherKey?: Names;
  readonly references?: Names;
  readonly scope?: SourceRelation['scope'];
}

/** A foreign key: the fields that hold it, and those that it refers to. */
export interface Reference {
  readonly fields: readonly string[];
  readonly references: readonly string[];
}

/** The foreign keys that one source declares to another. */
export type ReferencesOf = (holder: DataSource, referred: DataSource) => Reference[];

const OPTIONS = ['one', 'many', 'through', 'foreignKey', 'otherKey', 'references', 'scope'];
let joinCount = 0;

export function newJoin(source: DataSource, key: Reference, isForward: boolean): Join {
  const [from, to] = isForward ? [key.fields, key.references] : [key.references, key.fields];
  return { id: joinCount++, source, from, to, isForward };
}

/** Whether a path, an ordering or a search could name it. */
export function isRelationName(name: string): boolean {
  return !/__|^[$^=-]|\.|_$/.test(name);
}

/** Checks every declaration before it changes any source. `owner` is the function's name. */
export function relate(
  owner: string,
  sources: Readonly<Record<string, DataSource>>,
  declarations: unknown,
  referencesOf: ReferencesOf,
): void {
  checkOptions(`${owner}'s relations`, declarations, Object.keys(sources));
  const resolver = new Resolver(sources, referencesOf);
  const resolved = Object.entries(sources).map(([name, source]) => {
    if (source.$relations) {
      throw new ImproperlyConfigured(`${owner} was given "${name}", which has relations already.`);
    }
    const declared = (declarations as Record<string, unknown>)[name] ?? {};
    if (!isRecord(declared)) {
      throw new ImproperlyConfigured(`${owner} needs an object of relations for "${name}".`);
    }
    const relations = Object.entries(declared).map(
      ([key, declaration]) => [key, resolver.relation(name, key, declaration)] as const,
    );
    return [source, new Map(relations)] as const;
  });
  for (const [source, relations] of resolved) source.$relations = relations;
}

class Resolver {
  #label = '';

  constructor(
    private readonly sources: Readonly<Record<string, DataSource>>,
    private readonly referencesOf: ReferencesOf,
  ) {}

  relation(from: string, name: string, declaration: unknown): SourceRelation {
    const label = (this.#label = `${from}.${name}`);
    checkOptions(`The relation ${label}`, declaration, OPTIONS);
    const options = declaration as Declaration;
    const { one, many, through, scope } = options;
    // An import that is undefined would leave the relation without its scope.
    if ('scope' in options) checkFunction(`The relation ${label}`, 'scope', scope);
    if (!isRelationName(name) || this.sources[from]!.$hasField!(name)) {
      this.#refuse('needs a name that no field has, and that has no "__" or "." in it');
    }
    if ((one === undefined) === (many === undefined)) this.#refuse('needs "one" or "many"');
    if (through === undefined ? options.otherKey : (one ?? options.references)) {
      this.#refuse('can have "through" and "otherKey" only with "many", and without "references"');
    }

    const to = (one ?? many)!;
    const source = this.#source(to);
    keyFields(source);
    const joins: SourceRelation['joins'] =
      through !== undefined
        ? this.#throughJoins(from, through, to, options)
        : [one ? this.#toOneJoin(from, to, options) : this.#reverseJoin(from, to, options)];
    return { label, many: many !== undefined, source, joins, scope };
  }

  #toOneJoin(from: string, to: string, options: Declaration): Join {
    const [ours, theirs] = [this.#source(from), this.#source(to)];
    const [key] = [options.foreignKey ?? []].flat();
    const holds = (holder: DataSource, referred: DataSource): boolean =>
      this.#candidates(holder, referred, options.foreignKey).length > 0;
    const isTheirs =
      !holds(ours, theirs) &&
      (holds(theirs, ours) || (!!key && !ours.$hasField!(key) && theirs.$hasField!(key)));
    const join = isTheirs
      ? this.#reverseJoin(from, to, options)
      : newJoin(theirs, this.#reference(from, to, 'foreignKey', options), true);

    if (options.scope || isUnique(theirs, join.to)) return join;
    this.#refuse(
      `could find several rows, as "${join.to.join('", "')}" is not unique in "${to}". ` +
        'Make it unique, or write "many"',
    );
  }

  #reverseJoin(from: string, to: string, options: Declaration): Join {
    return newJoin(this.#source(to), this.#reference(to, from, 'foreignKey', options), false);
  }

  /** Where a link table refers to one table twice, either key tells which the other is. */
  #throughJoins(from: string, through: string, to: string, options: Declaration): [Join, Join] {
    const ours = this.#reference(through, from, 'foreignKey', options, options.otherKey);
    const theirs = this.#reference(through, to, 'otherKey', options, ours.fields);
    return [newJoin(this.#source(through), ours, false), newJoin(this.#source(to), theirs, true)];
  }

  #candidates(holder: DataSource, referred: DataSource, named: Names | undefined): Reference[] {
    const wanted = [named ?? []].flat();
    const all = this.referencesOf(holder, referred);
    const matching = all.filter(({ fields }) => wanted.every((name) => fields.includes(name)));
    return [...new Map(matching.map((each) => [JSON.stringify(each), each])).values()];
  }

  /** The foreign key from one source to another: the one that is declared, or else as it is named. */
  #reference(
    from: string,
    to: string,
    option: 'foreignKey' | 'otherKey',
    options: Declaration,
    except?: Names,
  ): Reference {
    const [holder, referred, named] = [this.#source(from), this.#source(to), options[option]];
    const excluded = [except ?? []].flat();
    const candidates = this.#candidates(holder, referred, named).filter(
      ({ fields }) =>
        from === to || excluded.length === 0 || !excluded.every((name) => fields.includes(name)),
    );
    if (candidates.length === 1 && options.references === undefined) return candidates[0]!;
    if (named === undefined) {
      const found = candidates.map(({ fields }) => `"${fields.join('", "')}"`).join(' or ');
      this.#refuse(
        `needs "${option}": the field of "${from}" that refers to "${to}"${found && `, ${found}`}`,
      );
    }

    const fields = [named].flat();
    const references = [options.references ?? keyFields(referred)].flat();
    for (const name of fields) this.#checkField(from, name);
    for (const name of references) this.#checkField(to, name);
    if (fields.length === references.length && fields.length > 0) return { fields, references };
    this.#refuse(`needs a field in "${option}" for each of "${references.join('", "')}"`);
  }

  #checkField(sourceName: string, name: string): void {
    const source = this.#source(sourceName);
    fieldOf(source, name, `The relation ${this.#label}`);
    // The memory source takes any name for a field, and a misspelt key would relate no rows.
    if (source.$hasField!(name)) return;
    this.#refuse(
      `names "${name}", which no row of "${sourceName}" has. Correct it, or declare it in "fields"`,
    );
  }

  #source(name: string): DataSource {
    if (Object.hasOwn(this.sources, name)) return this.sources[name]!;
    const names = Object.keys(this.sources);
    const meant = nearestName(String(name), names);
    this.#refuse(
      `names "${name}", which is no source. ` +
        (meant ? `Write "${meant}"` : `The sources are ${names.join(', ')}`),
    );
  }

  #refuse(problem: string): never {
    throw new ImproperlyConfigured(`The relation ${this.#label} ${problem}.`);
  }
}

/** Whether a source lets no two rows be equal in these fields. */
export function isUnique(source: DataSource, fields: readonly string[]): boolean {
  return (source.$unique ?? []).some((group) => group.every((name) => fields.includes(name)));
}
