// Short forms for building and walking Babel's syntax trees.

import babel from "@babel/core";
import type * as T from "@babel/types";

export const t: Omit<typeof T, "default"> = babel.types;
export type { T };
export type Node = T.Node;
export type Expression = T.Expression;
export type Statement = T.Statement;

export const id = (name: string): T.Identifier => t.identifier(name);
export const num = (n: number): Expression =>
  n < 0 ? t.unaryExpression("-", t.numericLiteral(-n)) : t.numericLiteral(n);
export const str = (text: string): T.StringLiteral => t.stringLiteral(text);
export const bool = (value: boolean): T.BooleanLiteral => t.booleanLiteral(value);
export const nothing = (): Expression => t.unaryExpression("void", t.numericLiteral(0));
export const list = (items: (Expression | T.SpreadElement)[]): T.ArrayExpression => t.arrayExpression(items);
export const call = (callee: Expression, ...args: (Expression | T.SpreadElement)[]): T.CallExpression =>
  t.callExpression(callee, args);
export const dot = (object: Expression, name: string): T.MemberExpression => t.memberExpression(object, id(name));
export const index = (object: Expression, key: Expression): T.MemberExpression => t.memberExpression(object, key, true);
export const not = (test: Expression): Expression => t.unaryExpression("!", test);
export const and = (a: Expression, b: Expression): Expression => t.logicalExpression("&&", a, b);
export const or = (a: Expression, b: Expression): Expression => t.logicalExpression("||", a, b);
export const equals = (a: Expression, b: Expression): Expression => t.binaryExpression("===", a, b);
export const differs = (a: Expression, b: Expression): Expression => t.binaryExpression("!==", a, b);
export const binary = t.binaryExpression;
export const choose = t.conditionalExpression;
export const block = (body: Statement[]): T.BlockStatement => t.blockStatement(body);
export const statement = (expression: Expression): Statement => t.expressionStatement(expression);

export function assign(target: Node, value: Expression): T.AssignmentExpression {
  return t.assignmentExpression("=", target as T.LVal, value);
}

export function declare(kind: "const" | "let" | "var", target: Node, value?: Expression): T.VariableDeclaration {
  return t.variableDeclaration(kind, [t.variableDeclarator(target as T.Identifier, value)]);
}

/** `((a, b) => value)(a, b)`: what `value` captures can no longer be assigned. */
export function withOwnCopies(names: string[], value: Expression): Expression {
  return names.length === 0 ? value : call(t.arrowFunctionExpression(names.map(id), value), ...names.map(id));
}

/** Gives a new node the place in the source of the one that it stands for. */
export function located<N extends Node>(node: N, origin: Pick<Node, "loc">): N {
  node.loc ??= origin.loc;
  return node;
}

export function lineOf(node: Pick<Node, "loc">): number {
  return node.loc?.start.line ?? 0;
}

type Fields = Record<string, Node | (Node | null)[] | null | undefined>;

export function forEachChild(node: Node, visit: (child: Node, key: string) => void): void {
  for (const key of t.VISITOR_KEYS[node.type]) {
    const child = (node as unknown as Fields)[key];
    if (!Array.isArray(child)) {
      if (child) visit(child, key);
    } else for (const item of child) if (item) visit(item, key);
  }
}

/** Replaces each child by what `change` returns. In a list, that may be several nodes. */
export function mapChildren<N extends Node>(node: N, change: (child: Node, key: string) => Node | Node[]): N {
  const fields = node as unknown as Fields;
  for (const key of t.VISITOR_KEYS[node.type]) {
    const child = fields[key];
    if (Array.isArray(child)) {
      const changed = child.map((item) => item && change(item, key));
      fields[key] = changed.some(Array.isArray) ? changed.flat() : (changed as Node[]);
    } else if (child) {
      const changed = change(child, key);
      fields[key] = Array.isArray(changed) ? block(changed as Statement[]) : changed;
    }
  }
  return node;
}

/** Visits parents before children. Returning false skips a node's children. */
export function walk(node: Node, visit: (node: Node) => unknown): void {
  if (visit(node) !== false) forEachChild(node, (child) => walk(child, visit));
}

/** Replaces children before parents. */
export function rewrite(node: Node, change: (node: Node) => Node | Node[] | undefined): Node | Node[] {
  mapChildren(node, (child) => rewrite(child, change));
  return change(node) ?? node;
}

export function contains(root: Node, matches: (node: Node) => boolean): boolean {
  let found = false;
  walk(root, (node) => {
    found ||= matches(node);
    return !found;
  });
  return found;
}

export type Field = T.ClassProperty | T.ClassPrivateProperty;

export function isField(node: Node): node is Field {
  return node.type === "ClassProperty" || node.type === "ClassPrivateProperty";
}

/** Whether this child of `parent` runs later, in a call of its own, and not as part of evaluating `parent`. */
export function isDeferred(parent: Node, key: string): boolean {
  return t.isFunction(parent) || isField(parent) ? key !== "key" : parent.type === "StaticBlock";
}

/** Whether this child of `parent` has a `this` of its own. */
export function hasOwnThis(parent: Node, key: string): boolean {
  return parent.type !== "ArrowFunctionExpression" && isDeferred(parent, key);
}

/** Whether an identifier in this place names something other than a variable. */
export function isNameOnly(parent: Node, key: string): boolean {
  if (key === "key" || key === "property") return !(parent as { computed?: boolean }).computed;
  return key === "label" || parent.type === "MetaProperty" || parent.type === "PrivateName";
}

/** The names of all variables that a node mentions, whatever they resolve to. */
export function mentions(node: Node, names = new Set<string>()): Set<string> {
  if (node.type === "Identifier") names.add(node.name);
  forEachChild(node, (child, key) => isNameOnly(node, key) || mentions(child, names));
  return names;
}

export function boundNames(node: Node): T.Identifier[] {
  return Object.values(t.getBindingIdentifiers(node, true)).flat();
}

/** An async function that is not a generator: the kind that the compiler makes resumable. */
export function isResumable(node: Node): node is T.Function {
  return t.isFunction(node) && node.async === true && node.generator !== true;
}

/** Makes sure that a function's body is a block, and returns its statements. */
export function bodyOf(fn: T.Function): Statement[] {
  if (fn.body.type !== "BlockStatement") fn.body = block([located(t.returnStatement(fn.body), fn.body)]);
  return fn.body.body;
}

/** The name in a key that is not computed. */
export function keyName(member: { key: Node; computed?: boolean | null }): string | undefined {
  const { key } = member;
  if (key.type === "PrivateName") return `#${key.id.name}`;
  if (key.type === "StringLiteral" || key.type === "NumericLiteral") return String(key.value);
  if (key.type === "BigIntLiteral") return String(BigInt(key.value));
  return key.type === "Identifier" && !member.computed ? key.name : undefined;
}

export type Member = T.MemberExpression | T.OptionalMemberExpression;
export type Call = T.CallExpression | T.OptionalCallExpression;

export function isMember(node: Node | null | undefined): node is Member {
  return node?.type === "MemberExpression" || node?.type === "OptionalMemberExpression";
}

export function isCall(node: Node | null | undefined): node is Call {
  return node?.type === "CallExpression" || node?.type === "OptionalCallExpression";
}

/** Undefined for a computed one. */
export function propertyName({ property, computed }: Member): string | undefined {
  return keyName({ key: property, computed });
}

export function hasObjectRest(pattern: Node): boolean {
  return pattern.type === "ObjectPattern" && pattern.properties.at(-1)?.type === "RestElement";
}

/** The names that the `var` statements of a function's body declare. */
export function varNames(body: Node): Set<string> {
  const names = new Set<string>();
  walk(body, (node) => {
    if (t.isVariableDeclaration(node, { kind: "var" })) for (const { name } of boundNames(node)) names.add(name);
    return !t.isExpression(node) && !t.isFunction(node);
  });
  return names;
}

/** The parts of a class that are evaluated before its own name has a value. */
export function classHead(node: T.ClassExpression): Node[] {
  const keys = node.body.body.flatMap((member) => ("computed" in member && member.computed ? [member.key] : []));
  return [...(node.superClass ? [node.superClass] : []), ...keys];
}
