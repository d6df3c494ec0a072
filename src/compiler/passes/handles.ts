// Expressions that would treat a handle as the ordinary object that it is in JavaScript, or would put
// one where the collector cannot look.

import {
  type Expression,
  forEachChild,
  hasObjectRest,
  isDeferred,
  isResumable,
  keyName,
  list,
  located,
  mapChildren,
  type Node,
  propertyName,
  str,
  type T,
  t,
} from "../ast.ts";
import type { PatternShape } from "../output.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";

/** For functions of `Object`: which arguments they list the own properties of. */
const LISTED_ARGUMENTS: Record<string, (position: number) => boolean> = {
  keys: () => true,
  values: () => true,
  entries: () => true,
  hasOwn: (position) => position === 0,
  getOwnPropertyNames: () => true,
  assign: (position) => position > 0,
};
export const MAKES_ITERATOR = /^(keys|values|entries)$/;

export function protectHandles(unit: Unit, storage: Storage): void {
  const handles = new Handles(unit, storage);
  const visit = (node: Node, parent: Node, resumable: boolean): Node => {
    mapChildren(node, (child, key) => visit(child, node, isDeferred(node, key) ? isResumable(node) : resumable));
    return located(handles.replace(node, parent, resumable) ?? node, node);
  };
  forEachChild(unit.program, (node) => visit(node, unit.program, false));
}

function methodName({ callee }: T.CallExpression): string {
  if (callee.type !== "MemberExpression" || callee.object.type === "Super" || callee.property.type === "PrivateName")
    return "";
  return propertyName(callee) ?? "";
}

function awaits(node: Node): boolean {
  let found = node.type === "AwaitExpression";
  forEachChild(node, (child, key) => {
    found ||= !isDeferred(node, key) && awaits(child);
  });
  return found;
}

/** Where a pattern leads to the rest of an object. */
function shapeOf(target: Node | null): PatternShape {
  if (target?.type === "AssignmentPattern") return shapeOf(target.left);
  if (target?.type === "ObjectPattern") {
    const parts = target.properties.flatMap((part) => (part.type === "ObjectProperty" ? [shapeOf(part.value)] : []));
    if (parts.some(Boolean)) return { properties: parts };
    return hasObjectRest(target) ? 1 : 0;
  }
  if (target?.type !== "ArrayPattern") return 0;
  const last = target.elements.at(-1);
  const rest = last?.type === "RestElement" ? last.argument : undefined;
  const parts = (rest === undefined ? target.elements : target.elements.slice(0, -1)).map(shapeOf);
  const inner = shapeOf(rest ?? null);
  if (typeof inner === "object" && "items" in inner) parts.push(...inner.items);
  else if (typeof inner === "object") {
    // `[...{ 0: first }]` takes items by their places.
    const start = parts.length;
    for (const [i, part] of (rest as T.ObjectPattern).properties.entries())
      if (part.type === "ObjectProperty" && /^\d{1,3}$/.test(keyName(part) ?? ""))
        parts[start + Number(keyName(part))] = inner.properties[i];
  }
  return parts.some(Boolean) ? { items: Array.from(parts, (part) => part ?? 0) } : 0;
}

class Handles {
  constructor(
    private readonly unit: Unit,
    private readonly storage: Storage,
  ) {}

  replace(node: Node, parent: Node, resumable: boolean): Expression | undefined {
    const { unit } = this;
    if (node.type === "CallExpression") return this.call(node, parent, resumable);
    if (node.type === "AssignmentExpression" && t.isPattern(node.left)) {
      const { right } = node;
      node.right = this.viewFor(node.left, right);
      return node.right === right || parent.type === "ExpressionStatement"
        ? undefined
        : unit.callHelper("viewed", node);
    }
    if (node.type === "AssignmentExpression" && parent.type !== "ExpressionStatement") return this.storedValue(node);
    if (node.type === "VariableDeclarator" && node.init) node.init = this.viewFor(node.id, node.init);
    else if (node.type === "AssignmentPattern") node.right = this.viewFor(node.left, node.right);
    else if (node.type === "ForInStatement") node.right = unit.callHelper("fieldsOf", node.right);
    else if (node.type === "SpreadElement" && parent.type === "ObjectExpression")
      node.argument = unit.callHelper("fieldsOf", node.argument);
    else if (t.isUnaryExpression(node, { operator: "delete" }) && t.isMemberExpression(node.argument)) {
      const { object } = node.argument;
      if (object.type !== "Super") node.argument.object = located(unit.callHelper("deletingFrom", object), node);
    }
    return undefined;
  }

  /** The rest of a pattern takes an object's own properties, and a handle's are not its fields. */
  private viewFor(pattern: Node, value: Expression): Expression {
    const shape = shapeOf(pattern);
    return shape === 0 ? value : this.unit.callHelper("viewFor", value, t.valueToNode(shape));
  }

  /** A field of a Shared object gets a copy of plain data, and shared data gets shared data. That is the assignment's value. */
  private storedValue(node: T.AssignmentExpression): Expression | undefined {
    const { unit } = this;
    const { left, right, operator } = node;
    if (left.type !== "MemberExpression" || !/^(\?\?|\|\||&&)?=$/.test(operator) || this.storage.isPrimitive(right))
      return undefined;
    const name = left.property.type === "Identifier" && !left.computed ? left.property.name : undefined;
    const owner = t.isThisExpression(left.object) ? t.thisExpression() : this.storage.repeat(left.object as Expression);
    node.right = unit.callHelper("storing", right);
    const value = unit.callHelper("stored", unit.callHelper("storing"), node);
    return name === undefined || owner === undefined ? value : unit.callHelper("storedIn", owner, str(name), value);
  }

  private call(node: T.CallExpression, parent: Node, resumable: boolean): Expression | undefined {
    const { unit, storage } = this;
    const method = methodName(node);
    const receiver = (node.callee as T.MemberExpression).object as Expression;
    if (method !== "" && storage.isGlobal(receiver, "Object")) {
      // Each source is read in its turn, after all arguments have been evaluated.
      if (method === "assign" && (node.arguments.length > 2 || node.arguments.some((arg) => t.isSpreadElement(arg))))
        return unit.callHelper("assignFields", node.callee as Expression, ...(node.arguments as Expression[]));
      if (Object.hasOwn(LISTED_ARGUMENTS, method)) this.wrapArguments(node, "fieldsOf", LISTED_ARGUMENTS[method]);
      return undefined;
    }
    if (this.isAssertion(method === "" ? node.callee : receiver)) this.wrapArguments(node, "canonical", () => true);
    if (storage.isGlobal(node.callee, "structuredClone"))
      return unit.callHelper("checkedClone", node.callee as Expression, ...(node.arguments as Expression[]));

    const isLoopHead = parent.type === "ForOfStatement";
    // A spread uses up its iterator before any collection, and a plain loop holds its source itself.
    const isUsedAtOnce = isLoopHead ? !resumable : parent.type === "SpreadElement" || parent.type === "AwaitExpression";
    const mayHide =
      isLoopHead ||
      method === "bind" ||
      (MAKES_ITERATOR.test(method) && node.arguments.length === 0) ||
      (method === "resolve" && storage.isGlobal(receiver, "Promise"));
    if (isUsedAtOnce || !mayHide) return undefined;
    const planned = resumable ? unit.loops.calls.get(node) : undefined;
    if (planned !== undefined) return void Object.assign(planned, { mayHide: true });
    const args = node.arguments as Expression[];
    if (node.callee.type === "Identifier") return unit.callHelper("callHiding", node.callee, list(args));
    if (method === "") return undefined;
    // The helper's result is local, and would pin the goroutine across an `await`.
    if (args.some(awaits)) return void unit.hidingAfterAwait.add(node);
    return t.callExpression(unit.callHelper("methodHiding", receiver, str(method)), args);
  }

  private isAssertion(node: Node): boolean {
    const binding = this.storage.scopes.bindingOf.get(node);
    const imported = binding?.kind === "import" ? this.unit.imported.get(binding.name) : undefined;
    return imported !== undefined && /^(node:)?assert(\/strict)?$/.test(this.unit.imports[imported.source].specifier);
  }

  private wrapArguments(node: T.CallExpression, helper: string, applies: (position: number) => boolean): void {
    const { unit, storage } = this;
    node.arguments = node.arguments.map((arg, i) => {
      if (!applies(i)) return arg;
      if (t.isSpreadElement(arg))
        return t.spreadElement(unit.callHelper("eachThrough", list([arg]), unit.helper(helper)));
      return t.isExpression(arg) && !storage.isPrimitive(arg) ? unit.callHelper(helper, arg) : arg;
    });
  }
}
