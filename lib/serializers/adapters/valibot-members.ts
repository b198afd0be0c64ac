// Runs a Valibot schema with a limit on issues, and its async lists and records in a `Lane`.

import { type Awaitable, andThen } from '../../core/awaitable.js';
import { memoize } from '../../core/memoize.js';
import { hasMethods, isRecord } from '../../core/objects.js';
import type { AnyRow } from '../../data/source.js';
import type { StandardResult, StandardSchema } from '../standard-schema.js';
import { Lane, lazyCopies } from './members.js';
import { standardAdapter } from './standard.js';

/** A schema, or an action in a pipe. */
interface Node extends StandardSchema {
  readonly kind: string;
  readonly type: string;
  readonly async?: boolean;
  readonly pipe?: readonly Node[];
  readonly items?: readonly Node[];
  readonly entries?: Readonly<Record<string, Node>>;
  readonly getter?: (input: unknown) => Awaitable<Node>;
  readonly requirement?: (item: unknown, index: number, all: unknown[]) => Awaitable<boolean>;
  reference(entries: object): Node;
  '~run': (dataset: Dataset, config: Config) => Awaitable<Dataset>;
}

interface Dataset {
  value: unknown;
  typed?: boolean;
  issues?: { message: string; path?: { key: PropertyKey; input: unknown }[] }[];
}

/** Valibot passes the config on to every `~run`, ours included. */
interface Config {
  readonly lang?: string;
  readonly abortEarly?: boolean;
  readonly abortPipeEarly?: boolean;
  readonly lane?: Lane;
  readonly withLane?: (lane: Lane) => Config;
}

/**
 * The standard `validate` takes no config, so this calls `~run`. `abortEarly` alone would stop at
 * the first issue, but Valibot reads `lang` once for each issue, which lets us count them.
 */
export async function validateWithLimit(
  schema: StandardSchema,
  value: unknown,
  maxIssues: number,
): Promise<StandardResult> {
  if (!hasMethods(schema, '~run')) return standardAdapter.validate(schema, value);
  const global = globalConfig(schema as Node);
  let count = 0;
  const withLane = (lane: Lane): Config => ({
    ...global,
    lane,
    withLane,
    get lang() {
      count++;
      return global.lang;
    },
    get abortEarly() {
      return global.abortEarly === true || count > maxIssues;
    },
  });
  const lane = new Lane(global.abortEarly ? 0 : maxIssues);
  return limited(schema as Node)['~run']({ value }, withLane(lane));
}

/** Without importing Valibot, its global config is seen only as what `validate` passes to `~run`. */
function globalConfig(object: Node): Config {
  let global: Config = {};
  if (!object.entries || !hasMethods(object, 'reference')) return global;
  const probe = object.reference({});
  probe['~run'] = (dataset, config) => ((global = config), dataset);
  void probe['~standard'].validate(undefined);
  return global;
}

/** The properties that hold other schemas, or arrays of them. */
const INNER = ['wrapped', 'item', 'items', 'key', 'value', 'rest', 'options'];

/** Returns a copy whose async lists and records validate their members in the config's lane. */
const limited = memoize((node: Node): Node => {
  if (!node.async || !hasMethods(node, '~run')) return node;
  // `fallback`, `config`, `message` and `cache` spread the schema that they wrap, and run it from a
  // closure. Only the source of `~run` tells them from it, and they must be left as they are.
  const source = String(node['~run']);
  if (node.pipe) return source.includes('.abortPipeEarly') ? limitPipe(node, node.pipe) : node;
  if (!/\bthis\.(wrapped|items?|key|entries|options|getter|requirement)\b/.test(source)) {
    return node;
  }
  if (node.kind !== 'schema') return node.type === 'check_items' ? limitCheckItems(node) : node;

  const changes: AnyRow = {};
  for (const key of INNER) {
    const inner: unknown = Reflect.get(node, key);
    if (isRecord(inner)) changes[key] = limited(inner as unknown as Node);
    else if (Array.isArray(inner)) changes[key] = (inner as Node[]).map(limited);
  }
  const { entries, getter } = node;
  if (entries) changes.entries = lazyCopies(entries, limited);
  if (getter) changes.getter = (input: unknown) => andThen(getter(input), limited);
  const copy: Node = { ...node, ...changes };
  if (node.type === 'array' || node.type === 'tuple_with_rest') return limitList(copy);
  return node.type === 'record' || node.type === 'object_with_rest' ? limitRecord(copy) : copy;
});

/** A pipe reads its steps from a closure, so a copy has to run them itself. */
function limitPipe(node: Node, pipe: readonly Node[]): Node {
  const steps = pipe.filter(({ kind }) => kind !== 'metadata').map(limited);
  if (steps.every((step) => pipe.includes(step))) return node;
  const run = async (dataset: Dataset, config: Config): Promise<Dataset> => {
    for (const step of steps) {
      if (dataset.issues && step.kind !== 'validation') return { ...dataset, typed: false };
      if (dataset.issues && (config.abortEarly || config.abortPipeEarly)) continue;
      dataset = await step['~run'](dataset, config);
    }
    return dataset;
  };
  return { ...node, '~run': run };
}

function limitCheckItems(action: Node): Node {
  const run = async (dataset: Dataset, config: Config): Promise<Dataset> => {
    if (!dataset.typed || !config.lane) return action['~run'](dataset, config);
    const items = dataset.value as unknown[];
    // An item is left unchecked only after others have failed.
    const passed = items.map(() => true);
    await config.lane.validateMembers(items.length, (index) =>
      andThen(action.requirement!(items[index], index, items), (isValid) => {
        passed[index] = isValid;
        return isValid ? 0 : 1;
      }),
    );
    const replay: Node = { ...action, requirement: (_item, index) => passed[index]! };
    return replay['~run'](dataset, config);
  };
  return { ...action, '~run': run };
}

/** Valibot starts all the items of a list at once, so it is run on lists of one. */
function limitList(list: Node): Node {
  const fixed = list.items?.length ?? 0;
  const rest: Node = { ...list, items: [] };
  const run = async (dataset: Dataset, config: Config): Promise<Dataset> => {
    const input = dataset.value;
    if (!Array.isArray(input) || !config.lane) return list['~run'](dataset, config);
    const whole = await list['~run']({ ...dataset, value: input.slice(0, fixed) }, config);
    const outputs = await validateParts(whole, input, config, {
      count: Math.max(input.length - fixed, 0),
      validate: (index, inner) => rest['~run']({ value: [input[fixed + index]] }, inner),
      keyOf: (index) => fixed + index,
      outputOf: (part) => (part as unknown[])[0],
    });
    return { ...whole, value: (whole.value as unknown[]).concat(outputs) };
  };
  return { ...list, '~run': run };
}

/** The same for the entries of a record, and for those that an object does not declare. */
function limitRecord(record: Node): Node {
  const { entries = Object.create(null) as object } = record;
  const rest: Node = { ...record, entries: {} };
  const run = async (dataset: Dataset, config: Config): Promise<Dataset> => {
    const input = dataset.value as AnyRow | null;
    if (typeof input !== 'object' || !input || !config.lane) return record['~run'](dataset, config);
    const declared = Object.keys(input).filter((key) => key in entries);
    const keys = Object.keys(input).filter((key) => !(key in entries));
    const value = Object.fromEntries(declared.map((key) => [key, input[key]]));
    const whole = await record['~run']({ ...dataset, value }, config);
    const outputs = await validateParts(whole, input, config, {
      count: keys.length,
      validate: (index, inner) =>
        rest['~run']({ value: { [keys[index]!]: input[keys[index]!] } }, inner),
      keyOf: (index) => keys[index]!,
      outputOf: (part) => Object.entries(part as AnyRow)[0],
    });
    for (const entry of outputs) if (entry) (whole.value as AnyRow)[entry[0]] = entry[1];
    return whole;
  };
  return { ...record, '~run': run };
}

/** A container's members, each of which is validated as a container of its own. */
interface Parts<Output> {
  readonly count: number;
  validate(index: number, config: Config): Awaitable<Dataset>;
  keyOf(index: number): PropertyKey;
  outputOf(part: unknown): Output;
}

/** Adds the parts' issues to `whole` in order, and returns their outputs. */
async function validateParts<Output>(
  whole: Dataset,
  input: object,
  config: Config,
  parts: Parts<Output>,
): Promise<(Output | undefined)[]> {
  const outputs: (Output | undefined)[] = [];
  const failed: [index: number, issues: NonNullable<Dataset['issues']>][] = [];
  const configs = new Map<Lane, Config>();
  await config.lane!.validateMembers(parts.count, async (index, lane) => {
    if (!configs.has(lane)) configs.set(lane, config.withLane!(lane));
    outputs.push(undefined);
    const { value, typed, issues } = await parts.validate(index, configs.get(lane)!);
    outputs[index] = parts.outputOf(value);
    if (!typed) whole.typed = false;
    if (issues) failed.push([index, issues]);
    return issues?.length ?? 0;
  });
  if (outputs.length < parts.count) whole.typed = false;

  failed.sort(([one], [other]) => one - other);
  // With the global `abortEarly`, only the first failure is reported.
  for (const [index, issues] of config.lane!.maxIssues === 0 ? failed.slice(0, 1) : failed) {
    for (const issue of issues) {
      Object.assign(issue.path?.[0] ?? {}, { input, key: parts.keyOf(index) });
      (whole.issues ??= []).push(issue);
    }
  }
  return outputs;
}
