import { message } from '../../core/messages.js';
import { ImproperlyConfigured } from '../../core/option-validators.js';
import { isDate } from '../../core/realms.js';
import { PayloadTooLarge, ValidationError } from '../../http/exceptions.js';
import { violation } from '../constraint-violations.js';
import { type Field, checkRounding, declaredFields, enforceDeclared, toScalar } from '../fields.js';
import { fieldOf } from '../paths.js';
import { type AnyRow, definedValues } from '../source.js';
import type { ColumnInfo, TableInfo } from '../table.js';

/** SQLite's limit on the parameters of one statement, which is the lowest of the dialects'. */
const MAX_PARAMETERS = 32_766;

export function rowsPerInsert({ columns }: TableInfo): number {
  return Math.floor(MAX_PARAMETERS / columns.size);
}

/** The spellings of an instant that conditions read in a text column. It is valid in SQL too. */
export const TEXT_TIME =
  /^(?!0000)[0-9]{4}-(0[1-9]|1[0-2])-[0-3][0-9]([T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,9})?)?(Z|[-+](0[0-9]|1[0-4]):?[0-5][0-9])?)?$/;

/** The codec of a declared type, where the column stores it in a form of its own. */
function adaptedCodec({ field, storage }: ColumnInfo, { type }: Field): Pick<Field, '$codec'> {
  if (type === 'uuid' && storage === 'text') return { $codec: 'textUuid' };
  return type === 'date' && field.type === 'datetime' ? { $codec: 'dateObject' } : {};
}

function normalized(field: Field, value: unknown): string | undefined {
  const text = toScalar(field, value)?.toString();
  return field.type === 'uuid' ? text?.toLowerCase() : text;
}

/** A table with a SQL source's options applied: its fields, its key and the values it stores. */
export class SourceTable {
  /** The fields that identify a row. */
  readonly key: readonly string[];
  readonly #fields = new Map<string, Field>();
  readonly #declared: readonly [string, Field][];
  /** The fields that a new row must have, though the database would not miss them. */
  readonly #required: readonly string[];

  /** `owner` is the source's class name, for configuration errors. */
  constructor(
    owner: string,
    readonly info: TableInfo,
    options: { readonly primaryKey?: string | readonly string[]; readonly fields?: object },
    mayLackKey = false,
  ) {
    for (const [name, { field }] of info.columns) this.#fields.set(name, field);
    this.#declared = declaredFields(owner, options.fields).map(([name, field]) => {
      const { $codec, ...inferred } = fieldOf(this, name, owner);
      const declared = { ...adaptedCodec(info.columns.get(name)!, field), ...field };
      this.#fields.set(name, {
        ...inferred,
        ...(inferred.type === declared.type && { $codec }),
        ...declared,
      });
      return [name, declared];
    });
    this.#required = [...info.columns.keys()].filter((name) => info.columns.get(name)!.needsValue);
    this.key = mayLackKey ? [] : this.#checkedKey(owner, options.primaryKey);
  }

  field(name: string): Field | undefined {
    return this.#fields.get(name);
  }

  /** The rows for one INSERT. Throws a 413 if they would exceed the limit on parameters. */
  storedRows(rows: readonly AnyRow[]): AnyRow[] {
    const limit = rowsPerInsert(this.info);
    if (rows.length > limit) throw new PayloadTooLarge(message('too_many_rows', { limit }));
    const missing = this.#required.find((name) => rows.some((row) => (row[name] ?? null) === null));
    if (missing !== undefined) throw violation([missing], 'required');
    return rows.map((values) => this.storedValues(values));
  }

  /** The defined values, each normalized to the form that a condition compares with. */
  storedValues(values: AnyRow): AnyRow {
    enforceDeclared(this.#declared, values);
    const stored = definedValues(values);
    for (const name in stored) stored[name] = this.#storedValue(name, stored[name]);
    return stored;
  }

  /** Whether a stored value would be written in another spelling. */
  respells(name: string, value: unknown): boolean {
    const [field, { storage }] = [this.#fields.get(name)!, this.info.columns.get(name)!];
    if (typeof value !== 'string') return false;
    if (storage !== 'text') return field.$codec === 'textUuid' && value !== value.toLowerCase();
    return !this.#finds(name, value) && (normalized(field, value) ?? value) !== value;
  }

  #storedValue(name: string, value: unknown): unknown {
    const column = this.info.columns.get(name);
    // An ORM would silently drop a value that has no column.
    if (!column) {
      throw new ImproperlyConfigured(
        `The table "${this.info.name}" has no column for "${name}". ` +
          'List it in the serializer\'s "virtual" or "relations", and store the values through the ' +
          "view's performCreate and performUpdate, or the serializer's save().",
      );
    }
    if (column.runtimeType !== 'string') return value;
    const field = this.#fields.get(name)!;
    if (typeof value === 'string' && column.storage !== 'timestamp') {
      if (column.storage !== 'text' || this.#finds(name, value)) return value;
      const error = checkRounding(field, value);
      if (error) throw new ValidationError({ [name]: error });
    }
    // SQLite would store 7 as "7.0". PostgreSQL would drop an offset, or assume its own.
    const mustConvert = isDate(value) || ['string', 'number'].includes(typeof value);
    const text = mustConvert ? normalized(field, value) : undefined;
    const isDay = text && column.storage === 'timestamp' && field.type === 'date';
    return isDay ? `${text}T00:00:00Z` : (text ?? value);
  }

  /** Whether a condition finds a value of the field's type that a text column spells this way. */
  #finds(name: string, text: string): boolean {
    const { type } = this.#fields.get(name)!;
    if (type === 'string' || type === 'decimal') return true;
    if (type === 'datetime') return this.info.dialect !== 'mysql' && TEXT_TIME.test(text);
    if (type !== 'uuid') return this.info.dialect === 'sqlite' && /^(integer|number)$/.test(type);
    // A foreign key must be spelt as the row that it refers to has it.
    const isForeignKey = this.info.foreignKeys.some(({ fields }) => fields.includes(name));
    return isForeignKey || text === text.toUpperCase();
  }

  /** Views update and delete by this key, so one that is not unique would affect other rows. */
  #checkedKey(owner: string, declared: string | readonly string[] | undefined): readonly string[] {
    const { name, primaryKey, unique, isView } = this.info;
    const key = declared === undefined ? primaryKey : [declared].flat();
    if (key.length === 0) {
      throw new ImproperlyConfigured(
        `The ${isView ? 'view' : 'table'} "${name}" has no primary key. ` +
          `Give ${owner} a unique field as "primaryKey".`,
      );
    }
    const hasNulls = key.map((field) => fieldOf(this, field, owner)).some((each) => each.nullable);
    const isUnique = unique.some((group) => group.every((field) => key.includes(field)));
    // A view has no constraints, and is never written to.
    if (declared === undefined || isView || (isUnique && !hasNulls)) return key;
    throw new ImproperlyConfigured(
      `"${key.join()}" cannot be the "primaryKey" of "${name}" unless it is .notNull() and .unique().`,
    );
  }
}
