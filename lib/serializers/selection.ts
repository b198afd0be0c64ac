// Reads `?fields=` and `?expand=` against a serializer. A dot leads into a nested object.

import { message } from '../core/messages.js';
import { ValidationError } from '../http/exceptions.js';
import { type Definition, type Nesting, wireName } from './definition.js';
import type { FieldSelection } from './options.js';

export function selectAll(definition: Definition): FieldSelection {
  return { definition, fields: null, expanded: new Set(), inner: new Map() };
}

/** The output field that has this name on the wire, and what it nests. */
function shownAs(
  selection: FieldSelection,
  wire: string,
): { name: string; nesting?: Nesting | null; expansion?: (() => Nesting) | null } | undefined {
  const definition = selection.definition as Definition;
  const isNamed = (name: string): boolean => wireName(definition, name) === wire;
  const [name, computed] = definition.computed.find(([each]) => isNamed(each)) ?? [];
  if (name !== undefined) {
    return { name, nesting: Reflect.get(computed!, 'nesting') as Nesting | undefined };
  }

  const field = definition.fields.find((each) => !each.writeOnly && isNamed(each.name));
  if (!field) return undefined;
  const { nesting = field.nested, expansion } = field.relation ?? {};
  const isExpanded = selection.expanded.has(field.name);
  return { name: field.name, nesting: isExpanded ? expansion!() : nesting, expansion };
}

function into(
  selection: FieldSelection,
  name: string,
  { definition }: Nesting,
): FieldSelection | undefined {
  if (definition && !selection.inner.has(name)) selection.inner.set(name, selectAll(definition));
  return selection.inner.get(name);
}

/** Expands each relation along a path. False if it ends at no relation that can be expanded. */
export function expandPath(root: FieldSelection, path: string): boolean {
  let selection: FieldSelection | undefined = root;
  let isExpandable = false;
  for (const step of path.split('.')) {
    const field: ReturnType<typeof shownAs> = selection && shownAs(selection, step);
    const nesting = field?.expansion?.() ?? field?.nesting;
    if (!nesting) return false;
    isExpandable = Boolean(field!.expansion);
    if (isExpandable) selection!.expanded.add(field!.name);
    selection = into(selection!, field!.name, nesting);
  }
  return isExpandable;
}

/** Keeps only the named fields. A field that is named by itself is shown whole. */
export function selectFields(root: FieldSelection, paths: readonly string[]): void {
  const isInside = (path: string): boolean => paths.some((other) => path.startsWith(`${other}.`));
  for (const path of paths) {
    const steps = path.split('.');
    let selection: FieldSelection | undefined = root;
    for (const [at, step] of steps.entries()) {
      const field: ReturnType<typeof shownAs> = selection && shownAs(selection, step);
      if (!field) throw new ValidationError({ fields: message('not_selectable', { name: path }) });
      if (!isInside(path)) (selection!.fields ??= new Set()).add(field.name);
      if (at < steps.length - 1) {
        selection = field.nesting ? into(selection!, field.name, field.nesting) : undefined;
      }
    }
  }
}
