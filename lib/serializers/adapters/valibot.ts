import { hasMethods } from '../../core/objects.js';
import type { AnyRow } from '../../data/source.js';
import {
  AS_TEXT,
  type JSONSchema,
  type StandardResult,
  type StandardSchema,
} from '../standard-schema.js';
import {
  type SchemaAdapter,
  type Side,
  type SplitSchema,
  standardAdapter,
  standardJSONSchema,
} from './standard.js';
import { validateWithLimit } from './valibot-members.js';

/** A schema, or an action in a pipe. */
interface Node extends StandardSchema {
  readonly kind: string;
  readonly type: string;
  readonly pipe?: readonly Node[];
  readonly wrapped?: Node;
  readonly item?: Node;
  readonly items?: readonly Node[];
  readonly value?: Node;
  readonly rest?: Node;
  readonly entries?: Readonly<Record<string, Node>>;
  readonly options?: readonly unknown[];
  readonly literal?: unknown;
  readonly fallback?: unknown;
  readonly getter?: () => Node;
  /** The function that created it, such as `v.object`. */
  reference(entries: Node['entries'], rest?: Node): StandardSchema;
  '~run'(dataset: object, config: object): StandardResult | Promise<StandardResult>;
}

export const valibotAdapter: SchemaAdapter = {
  ...standardAdapter,
  validateWithLimit,
  split,
  toJSONSchema: (schema, side) => standardJSONSchema(schema, side, { errorMode: 'ignore' }),
  inferTypes,
  missingMessage: /^Invalid (key|type)/,
};

/** `v.pick` would need an import of Valibot, and no public function runs an action on its own. */
function split(schema: StandardSchema): SplitSchema | null {
  const node = schema as Node;
  const { entries, rest } = node;
  if (!entries || !hasMethods(node, 'reference')) return null;
  const actionsOf = ({ pipe }: Node): Node[] =>
    pipe
      ? [...actionsOf(pipe[0]!), ...pipe.slice(1).filter(({ kind }) => kind !== 'metadata')]
      : [];
  const actions = actionsOf(node);
  if (!actions.every((each) => each.kind === 'validation' && hasMethods(each, '~run'))) return null;

  const validateWhole = async (value: AnyRow): Promise<StandardResult> => {
    let dataset: object = { typed: true, value };
    for (const action of actions) dataset = await action['~run'](dataset, {});
    return dataset;
  };
  return {
    pick: (name) => node.reference({ [name]: entries[name]! }, rest),
    validateWhole: actions.length > 0 ? validateWhole : null,
  };
}

const SCALARS = ['string', 'number', 'boolean', 'null'];
const FORMATS: Readonly<Record<string, string>> = {
  email: 'email',
  url: 'uri',
  uuid: 'uuid',
  iso_date: 'date',
  iso_timestamp: 'date-time',
};
/** The types of schema that contain other schemas. */
const COMPOSITE =
  /^((loose_|strict_|exact_|non_)?(object|tuple|optional|nullable|nullish)(_with_rest)?|array|record|union|variant|intersect|lazy|undefinedable)$/;
/** The actions whose output may have another type than their input. */
const CHANGES_TYPE = /transform$|^parse_|^to_(number|boolean|bigint|date)$/;

/**
 * Valibot's JSON Schema converter is a separate package. Types are enough to coerce input and to
 * filter output, so they are read from the schema's properties. Returns null if the members of a
 * composite cannot be read: describing it as "any value" would expose its undeclared keys.
 */
function inferTypes(schema: StandardSchema, side: Side): JSONSchema | null {
  let isComplete = true;
  const $defs: Record<string, JSONSchema> = {};
  const lazyNames = new Map<unknown, string>();

  function describe(node: Node): JSONSchema {
    const { type, wrapped, item, items, value, rest, entries, options, getter } = node;
    if (getter) return reference(getter);
    if (wrapped && !/^null/.test(type)) return describe(wrapped);
    if (wrapped) return { anyOf: [describe(wrapped), { type: 'null' }] };
    if (item) return { type: 'array', items: describe(item) };
    if (items) {
      return {
        type: 'array',
        prefixItems: items.map(describe),
        ...(rest && { items: describe(rest) }),
      };
    }
    if (type === 'record' && value) {
      return { type: 'object', additionalProperties: describe(value) };
    }
    if (entries) return object(node, Object.entries(entries));
    if (type === 'literal') return { const: node.literal };
    if (type === 'picklist' || type === 'enum') return { enum: options };
    if (options) return { anyOf: (options as Node[]).map(describe) };
    if (!type || COMPOSITE.test(type)) isComplete = false;
    return scalar(node, side);
  }

  function object({ type, rest }: Node, members: [string, Node][]): JSONSchema {
    const isRequired = (each: Node): boolean =>
      !/^(exact_)?optional|^nullish/.test(each.type) && each.fallback === undefined;
    return {
      type: 'object',
      properties: Object.fromEntries(members.map(([name, each]) => [name, describe(each)])),
      required: members.filter(([, each]) => isRequired(each)).map(([name]) => name),
      ...(/^(strict|loose)/.test(type) && { additionalProperties: type === 'loose_object' }),
      ...(rest && { additionalProperties: describe(rest) }),
    };
  }

  function reference(getter: () => Node): JSONSchema {
    let name = lazyNames.get(getter);
    if (!name) {
      lazyNames.set(getter, (name = `lazy${lazyNames.size}`));
      $defs[name] = describe(getter());
    }
    return { $ref: `#/$defs/${name}` };
  }

  const top = describe(schema as Node);
  if (!isComplete) return null;
  return lazyNames.size > 0 ? { ...top, $defs } : top;
}

function scalar(node: Node, side: Side): JSONSchema {
  const stepsOf = ({ type, pipe }: Node): string[] => pipe?.flatMap(stepsOf) ?? [type];
  const steps = stepsOf(node);
  if (side === 'output' && steps.some((step) => CHANGES_TYPE.test(step))) return {};
  if (!SCALARS.includes(node.type)) return AS_TEXT[node.type] ?? {};
  const format = steps.map((step) => FORMATS[step]).find(Boolean);
  return { type: steps.includes('integer') ? 'integer' : node.type, ...(format && { format }) };
}
