// In Node 20, `{ ...query, limit }` makes a new hidden class each time that it adds a property. That
// takes 30 times as long as other literals, and the classes evict everything else from V8's inline
// caches, which slows the whole process. A literal that does not start with a spread has no such fault.

import ts from 'typescript';

/** The same code, in which each such literal starts by stating the prototype that it has anyway. */
export function withFastSpreads(code: string): string {
  const positions: number[] = [];
  const visit = (node: ts.Node): void => {
    if (ts.isObjectLiteralExpression(node) && needsPrefix(node.properties)) {
      positions.push(node.properties.pos);
    }
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile('module.js', code, ts.ScriptTarget.Latest));
  return positions
    .sort((a, b) => b - a)
    .reduce((all, at) => `${all.slice(0, at)} __proto__: Object.prototype,${all.slice(at)}`, code);
}

/** The pattern of an assignment never matches, as its spread comes last. */
function needsPrefix([first, second]: readonly ts.ObjectLiteralElementLike[]): boolean {
  return second !== undefined && ts.isSpreadAssignment(first!);
}
