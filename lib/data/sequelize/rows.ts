// The types of a model's rows, and of the relations that its class declares.

import type { Attributes, Model, NonAttribute } from 'sequelize';

/** Without the mark of `CreationOptional` or `ForeignKey`. */
type Unmarked<Value> = Value extends boolean
  ? boolean
  : Value extends Date
    ? Date
    : Value extends number
      ? number extends Value
        ? number
        : Value
      : Value extends string
        ? string extends Value
          ? string
          : Value
        : Value;

/** Values by attribute. A model that has no types of its own may have any. */
export type Plain<Values> = 0 extends 1 & Values
  ? Record<string, unknown>
  : string extends keyof Values
    ? Record<string, unknown>
    : { -readonly [Name in keyof Values]: Unmarked<Values[Name]> };

/** The members that hold related instances, as in `declare author?: NonAttribute<Author>`. */
type Associated<M> = {
  [Name in Exclude<keyof M, keyof Model>]-?: 0 extends 1 & M[Name]
    ? never
    : NonNullable<M[Name]> extends Model | readonly Model[]
      ? Name
      : never;
}[Exclude<keyof M, keyof Model>];

/** A class does not tell its foreign keys, so that of `team` is taken to be `teamId`. */
type TakesNull<Values, Name> = `${Name & string}Id` extends infer Key extends keyof Values
  ? null extends Values[Key]
    ? true
    : false
  : true;

/** Without the mark of `NonAttribute`, which a user's declarations could not name. */
type Target<Member> = Member extends (infer Other extends Model) & NonAttribute<unknown>
  ? Other
  : Extract<Member, Model>;

type Relations<M extends Model> = {
  [Name in Associated<M>]: NonNullable<M[Name]> extends readonly (infer Other extends Model)[]
    ? { row: ModelRow<Other>; many: true; through: true }
    : {
        row: ModelRow<Target<NonNullable<M[Name]>>>;
        many: false;
        takesNull: TakesNull<Attributes<M>, Name>;
        showsNull: true;
      };
};

/** The paths that lead from a model's rows. Those of a model without types may have any name. */
export interface ModelRelations<M extends Model> {
  /** Only for the compiler: no row has this member. */
  readonly '~relations'?: string extends keyof Attributes<M>
    ? Record<string, { row: ModelRow<Model>; many: boolean; through: true }>
    : Relations<M>;
}

/** A row of a model: a plain object of its attributes. */
export type ModelRow<M extends Model> = Plain<Attributes<M>> & ModelRelations<M>;
