// Narrows a serializer to what one user may write, for the forms and the metadata that they see.

import type { AnyRow } from '../data/source.js';
import type { APIRequest } from '../http/request.js';
import { unlessRefused } from '../views/simulated-view.js';
import { type Definition, withFields } from './definition.js';

/** A copy in which the fields that `access` keeps this request from writing are read-only. */
export async function permittedFields(
  definition: Definition,
  request: APIRequest,
  findRow: () => Promise<object | undefined>,
): Promise<Definition> {
  if (definition.access.size === 0) return definition;
  const row = (await findRow()) as AnyRow | undefined;
  const denied: string[] = [];
  for (const [name, { write }] of definition.access) {
    if (write && (await unlessRefused(() => write(request, row))) !== true) denied.push(name);
  }
  return withFields(definition, denied, { readOnly: true });
}
