// Valibot's converter to JSON Schema is a package apart. Types alone are enough to coerce input
// and to trim output, and those can be read from the schema itself.

import { AS_TEXT, type JSONSchema } from './standard-schema.js';

interface Node {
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
}

const SCALARS = ['string', 'number', 'boolean', 'null'];
const FORMATS: Readonly<Record<string, string>> = {
  email: 'email',
  url: 'uri',
  uuid: 'uuid',
  iso_date: 'date',
  iso_timestamp: 'date-time',
};
/** The steps of a pipe after which text may be something else. */
const CHANGES_TYPE = /transform$|^parse_|^to_(number|boolean|bigint|date)$/;

/** The types that a Valibot schema takes, or gives, without its constraints. */
export function outlineValibot(schema: object, side: 'input' | 'output'): JSONSchema {
  const $defs: Record<string, JSONSchema> = {};
  const lazyNames = new Map<unknown, string>();

  function outline(node: Node): JSONSchema {
    const { type, wrapped, item, items, value, rest, entries, options, getter } = node;
    if (getter) return reference(getter);
    if (wrapped && !/^null/.test(type)) return outline(wrapped);
    if (wrapped) return { anyOf: [outline(wrapped), { type: 'null' }] };
    if (item) return { type: 'array', items: outline(item) };
    if (items) {
      return {
        type: 'array',
        prefixItems: items.map(outline),
        ...(rest && { items: outline(rest) }),
      };
    }
    if (type === 'record') return { type: 'object', additionalProperties: outline(value!) };
    if (entries) return object(node, Object.entries(entries));
    if (type === 'literal') return { const: node.literal };
    if (type === 'picklist' || type === 'enum') return { enum: options };
    if (options) return { anyOf: (options as Node[]).map(outline) };
    return scalar(node, side);
  }

  function object({ type, rest }: Node, members: [string, Node][]): JSONSchema {
    const isRequired = (each: Node): boolean =>
      !/^(exact_)?optional|^nullish/.test(each.type) && each.fallback === undefined;
    return {
      type: 'object',
      properties: Object.fromEntries(members.map(([name, each]) => [name, outline(each)])),
      required: members.filter(([, each]) => isRequired(each)).map(([name]) => name),
      ...(/^(strict|loose)/.test(type) && { additionalProperties: type === 'loose_object' }),
      ...(rest && { additionalProperties: outline(rest) }),
    };
  }

  function reference(getter: () => Node): JSONSchema {
    let name = lazyNames.get(getter);
    if (!name) {
      lazyNames.set(getter, (name = `lazy${lazyNames.size}`));
      $defs[name] = outline(getter());
    }
    return { $ref: `#/$defs/${name}` };
  }

  const top = outline(schema as Node);
  return lazyNames.size > 0 ? { ...top, $defs } : top;
}

function scalar(node: Node, side: 'input' | 'output'): JSONSchema {
  const stepsOf = ({ type, pipe }: Node): string[] => pipe?.flatMap(stepsOf) ?? [type];
  const steps = stepsOf(node);
  if (side === 'output' && steps.some((step) => CHANGES_TYPE.test(step))) return {};
  if (!SCALARS.includes(node.type)) return AS_TEXT[node.type] ?? {};
  const format = steps.map((step) => FORMATS[step]).find(Boolean);
  return { type: steps.includes('integer') ? 'integer' : node.type, ...(format && { format }) };
}
