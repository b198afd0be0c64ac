// Asks what else the user of a request may do at the same address.

import { asAPIException } from '../http/exceptions.js';
import { isSafeMethod } from '../http/request.js';
import { inputFields } from './operation.js';
import { type SimulableView, simulateView } from './simulated-view.js';

/** A simulated view for each unsafe method that the view has a handler for. */
export function writingViews<View extends SimulableView>(view: View): View[] {
  const methods = view.allowedMethods.filter((method) => !isSafeMethod(method));
  return methods.map((method) => simulateView(view, { method }) as View);
}

/** Whether a simulated view's permissions, those on its row included, admit it. No handler runs. */
export async function isPermitted(view: SimulableView): Promise<boolean> {
  try {
    await view.$checkAccess();
    return true;
  } catch (error) {
    if (asAPIException(error)) return false;
    throw error;
  }
}

/** The fields of the body, by method, for each write that the view's user is permitted. */
export async function writableFields(view: SimulableView): Promise<Record<string, object>> {
  const byMethod: Record<string, object> = {};
  for (const other of writingViews(view)) {
    if (!(await isPermitted(other))) continue;
    const fields = inputFields(other.getOperation(other.request), other.request.method);
    if (fields) byMethod[other.request.method] = fields;
  }
  return byMethod;
}
