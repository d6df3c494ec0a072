// Lets the instances of a class with #private members be shared. A proxy cannot have those, so in a program
// that calls `share`, each use of one goes through a small object, which V8 optimizes away:
//
//   o.#x   becomes   new X(o).value   whose getter is   #x in o ? o.#x : privatesOf(o)["x 1"]
//
// A private method becomes a static one, and a field of that name stands for it on the instance.

import {
  assign,
  block,
  bool,
  call,
  contains,
  declare,
  dot,
  type Expression,
  id,
  isCall,
  list,
  located,
  mapChildren,
  type Node,
  type Statement,
  statement,
  str,
  type T,
  t,
  walk,
} from "../ast.ts";
import type { Unit } from "../unit.ts";

type Private = T.ClassPrivateProperty | T.ClassPrivateMethod;

export function openPrivates(unit: Unit): void {
  if (!unit.mayShare) return;
  walk(unit.program, (node) => {
    if (node.type !== "ClassExpression" || !unit.statics.has(node)) return;
    const members = node.body.body.filter(
      (member): member is Private => t.isPrivate(member) && !(member as Private).static,
    );
    if (members.length > 0 && canOpen(node, members)) open(unit, node, members);
  });
}

/** The instances of any other class stay on their threads, and `share` says so. */
function canOpen(node: T.ClassExpression, members: Private[]): boolean {
  const isPlain = (member: Private): boolean =>
    member.type === "ClassPrivateProperty" || (member.kind === "method" && !contains(member, t.isSuper));
  const isPrivateUse = (use: Node): boolean => (use as T.MemberExpression).property?.type === "PrivateName";
  const isOdd = (inner: Node): boolean =>
    (inner.type === "OptionalMemberExpression" && isPrivateUse(inner)) ||
    (inner.type === "TaggedTemplateExpression" && isPrivateUse(inner.tag)) ||
    (inner.type === "ClassBody" && inner !== node.body && inner.body.some((member) => t.isPrivate(member)));
  return members.every(isPlain) && !contains(node.body, isOdd);
}

function open(unit: Unit, node: T.ClassExpression, members: Private[]): void {
  const places = new Map(members.map(({ key }) => [key.id.name, unit.fresh("private")]));
  const calls = rewriteUses(unit, node.body, places);
  const setup: Statement[] = [];
  const contents: T.ObjectProperty[] = [];
  for (const member of members) {
    const { name } = member.key.id;
    const place = places.get(name) as string;
    const key = `#${name} ${unit.names.get(node) ?? node.id?.name ?? ""}:${node.loc?.start.index}`;
    const method = member.type === "ClassPrivateMethod" ? asStatic(unit, node, member) : undefined;
    for (const [use, called] of method === undefined ? [] : calls)
      if (called === place) unit.privateCalls.set(use, member as T.ClassPrivateMethod);
    unit.hoisted.push(declare("let", id(place)));
    setup.push(
      statement(assign(id(place), unit.callHelper("privatePlace", str(key), ...accessorsOf(unit, name, method)))),
    );
    contents.push(t.objectProperty(str(key), method === undefined ? own(unit, name) : bool(true)));
  }
  const reader = plain(unit, [unit.own("object")], t.objectExpression(contents));
  setup.push(statement(unit.callHelper("sharesPrivates", dot(t.thisExpression(), "prototype"), reader)));
  node.body.body.unshift(t.staticBlock(setup));
}

function plain(unit: Unit, params: T.Identifier[], body: Expression | T.BlockStatement): Expression {
  const fn = t.arrowFunctionExpression(params, body);
  unit.plain.add(fn);
  return fn;
}

function own(unit: Unit, name: string): T.MemberExpression {
  return t.memberExpression(unit.own("object"), t.privateName(id(name)));
}

/** Returns how the class's static block reads it. */
function asStatic(unit: Unit, node: T.ClassExpression, method: T.ClassPrivateMethod): Expression {
  const { name } = method.key.id;
  const renamed = unit.fresh("method");
  node.body.body.unshift(t.classPrivateProperty(t.privateName(id(name))));
  Object.assign(method, { static: true, key: t.privateName(id(renamed)) });
  return t.memberExpression(t.thisExpression(), t.privateName(id(renamed)));
}

/** The test for an instance that has the member itself, and how to read and write it there. */
function accessorsOf(unit: Unit, name: string, method: Expression | undefined): Expression[] {
  const object = (): T.Identifier => unit.own("object");
  const has = plain(unit, [object()], t.binaryExpression("in", t.privateName(id(name)), object()));
  if (method !== undefined) return [has, plain(unit, [], method)];
  const write = block([statement(assign(own(unit, name), unit.own("value")))]);
  return [has, plain(unit, [object()], own(unit, name)), plain(unit, [object(), unit.own("value")], write)];
}

/** Returns the calls that now go through `apply`, each with the place of its callee. */
function rewriteUses(unit: Unit, root: Node, places: Map<string, string>): Map<Node, string> {
  const calls = new Map<Node, string>();
  const placeOf = (name: Node): string | undefined =>
    name.type === "PrivateName" ? places.get(name.id.name) : undefined;
  const visit = (node: Node): Node => {
    const callee = isCall(node) && node.callee.type === "MemberExpression" ? node.callee : undefined;
    const called = callee && placeOf(callee.property);
    mapChildren(node, visit);
    if (called !== undefined) {
      const made = asCall(unit, node as T.CallExpression, (callee as T.MemberExpression).object as Expression);
      if (made !== node) calls.set(made, called);
      return located(made, node);
    }
    const tested = node.type === "BinaryExpression" ? placeOf(node.left) : undefined;
    if (tested !== undefined) return located(call(dot(id(tested), "has"), (node as T.BinaryExpression).right), node);
    const place = node.type === "MemberExpression" ? placeOf(node.property) : undefined;
    if (place === undefined) return node;
    return located(
      dot(located(t.newExpression(id(place), [(node as T.MemberExpression).object as Expression]), node), "value"),
      node,
    );
  };
  visit(root);
  return calls;
}

/** Its callee has been rewritten, and must not be its own `this`. */
function asCall(unit: Unit, node: T.CallExpression | T.OptionalCallExpression, self: Expression): Expression {
  const callee = node.callee as T.MemberExpression;
  if (self.type === "ThisExpression" && node.type === "CallExpression")
    return unit.callHelper("apply", callee, t.thisExpression(), list(node.arguments as Expression[]));
  callee.property = id("bound");
  return node;
}
