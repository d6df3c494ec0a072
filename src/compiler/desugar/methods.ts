// Turns methods into function expressions, so that they are compiled like any other function: every
// async method, and every method of an object literal that does not need its home object.
// A class gets a first static block that installs them and shows the runtime its private fields.

import {
  block,
  call,
  choose,
  declare,
  dot,
  type Expression,
  forEachChild,
  hasOwnThis,
  id,
  isCall,
  isDeferred,
  isResumable,
  keyName,
  list,
  located,
  mapChildren,
  mentions,
  type Node,
  nothing,
  num,
  rewrite,
  type Statement,
  statement,
  str,
  type T,
  t,
} from "../ast.ts";
import type { Unit } from "../unit.ts";
import { declaredName } from "./shared-classes.ts";

type Method = T.ClassMethod | T.ClassPrivateMethod | T.ObjectMethod;

export function desugarMethods(unit: Unit): void {
  rewrite(unit.program, (node) => {
    if (node.type === "ClassExpression") return desugarClass(unit, node);
    if (node.type === "ObjectExpression") return desugarObject(unit, node);
    return node.type === "FunctionExpression" && node.id && isResumable(node) ? bindOwnName(unit, node) : undefined;
  });
}

/** Evaluates `value` where new variables are in scope. */
function withVariables(unit: Unit, body: Statement[], value: Expression): Expression {
  const scope = t.arrowFunctionExpression([], block([...body, t.returnStatement(value)]));
  unit.plain.add(scope);
  return call(scope);
}

function bindOwnName(unit: Unit, fn: T.FunctionExpression): Expression {
  const name = fn.id as T.Identifier;
  fn.id = null;
  if (!mentions(fn).has(name.name)) return fn;
  unit.statics.delete(fn);
  return withVariables(unit, [declare("const", name, fn)], id(name.name));
}

function asFunction(unit: Unit, method: Method): T.FunctionExpression {
  const fn = located(
    t.functionExpression(null, method.params as T.Identifier[], method.body, method.generator, method.async),
    method,
  );
  unit.methods.add(fn);
  // A class's method takes the name of its placeholder.
  if (method.type === "ObjectMethod" && unit.namedByKey.has(method)) unit.namedByKey.add(fn);
  unit.names.set(fn, unit.names.get(method) ?? "");
  unit.arities.set(fn, unit.arities.get(method) ?? 0);
  return fn;
}

/**
 * Rewrites `super.x` in the async functions of one member, whose bodies move away from their home
 * object. Returns whether any other use of `super` remains.
 */
function replaceSuper(unit: Unit, member: Node, home: () => Expression): boolean {
  let remains = false;
  const isSuperMember = (node: Node): node is T.MemberExpression =>
    node.type === "MemberExpression" && node.object.type === "Super";
  const visit = (node: Node, inAsync: boolean): Node => {
    const callsSuper = inAsync && isCall(node) && isSuperMember(node.callee);
    const tagsSuper = inAsync && node.type === "TaggedTemplateExpression" && isSuperMember(node.tag);
    if (inAsync && t.isUnaryExpression(node, { operator: "delete" }) && isSuperMember(node.argument))
      return located(unit.callHelper("deleteSuper"), node);
    mapChildren(node, (child, key) => {
      const isOutside = node === member ? key === "key" : hasOwnThis(node, key);
      return isOutside ? child : visit(child, inAsync || isResumable(node));
    });
    if (node.type === "Super") remains ||= !inAsync;
    if (inAsync && node.type === "CallExpression" && node.callee.type === "Super")
      unit.fail(node, "super() cannot be called in an async function");
    if (tagsSuper) node.tag = unit.callHelper("boundTo", node.tag, t.thisExpression());
    if (callsSuper) return asApply(node as T.CallExpression);
    if (!inAsync || !isSuperMember(node)) return node;
    const key = node.computed ? (node.property as Expression) : str((node.property as T.Identifier).name);
    return located(dot(unit.callHelper("superProperty", home(), key, t.thisExpression()), "value"), node);
  };
  const asApply = (node: T.CallExpression): Node => {
    const args = list(node.arguments as Expression[]);
    if (node.optional)
      return t.optionalCallExpression(
        t.optionalMemberExpression(node.callee as Expression, id("apply"), false, true),
        [t.thisExpression(), args],
        false,
      );
    return located(unit.callHelper("apply", node.callee as Expression, t.thisExpression(), args), node);
  };
  visit(member, false);
  return remains;
}

function desugarObject(unit: Unit, object: T.ObjectExpression): Expression {
  let home: string | undefined;
  object.properties = object.properties.map((property) => {
    if (property.type !== "ObjectMethod") return property;
    const needsHome = replaceSuper(unit, property, () => {
      home ??= unit.fresh("home");
      return id(home);
    });
    if (needsHome || property.kind !== "method") return property;
    const isProto = keyName(property) === "__proto__";
    return located(
      t.objectProperty(
        isProto ? str("__proto__") : property.key,
        asFunction(unit, property),
        property.computed || isProto,
      ),
      property,
    );
  });
  if (home === undefined) return object;
  refuseAwait(unit, object, "an object literal whose async methods use super");
  return withVariables(unit, [declare("const", id(home), object)], id(home));
}

function refuseAwait(unit: Unit, node: Node, where: string): void {
  if (node.type === "AwaitExpression" || node.type === "YieldExpression")
    unit.fail(node, `this cannot be used inside ${where}: put its value in a variable first`);
  forEachChild(node, (child, key) => isDeferred(node, key) || refuseAwait(unit, child, where));
}

function desugarClass(unit: Unit, node: T.ClassExpression): Expression {
  const isStatic = unit.statics.has(node);
  const className = unit.names.get(node) ?? "";
  const setup: Statement[] = [];
  const privateMethods: T.ClassBody["body"] = [];
  const home = (member: { static: boolean }) => (): Expression => {
    if (!node.id) {
      node.id = id(unit.fresh("class"));
      setup.push(statement(unit.callHelper("rename", t.thisExpression(), str(className))));
    }
    return member.static ? id(node.id.name) : dot(id(node.id.name), "prototype");
  };

  const members = node.body.body.flatMap((member): T.ClassBody["body"] => {
    replaceSuper(unit, member, home(member.type === "StaticBlock" ? { static: true } : (member as T.ClassMethod)));
    if (!isResumable(member)) return [member];
    const method = member as T.ClassMethod | T.ClassPrivateMethod;
    const fn = asFunction(unit, method);
    unit.titles.set(fn, `${className}.${declaredName(unit.names.get(fn) ?? "") || "(computed)"}`);
    if (method.type === "ClassPrivateMethod") {
      // Like a method, a getter cannot be assigned, and gives every instance the same function.
      const holder = unit.fresh("method");
      const stored = t.memberExpression(home({ static: true })(), t.privateName(id(holder)));
      privateMethods.push(
        t.classPrivateProperty(t.privateName(id(holder)), fn, null, true),
        t.classPrivateMethod("get", method.key, [], block([t.returnStatement(stored)]), method.static),
      );
      return [];
    }
    if (isStatic) unit.statics.add(fn);
    // The placeholder keeps the method's key and its place in the order. It is found again by its result.
    const mark = str(unit.fresh("method"));
    const holder = method.static ? t.thisExpression() : dot(t.thisExpression(), "prototype");
    setup.push(statement(unit.callHelper("defineMethod", holder, mark, fn)));
    return [
      t.classMethod(
        "method",
        method.key,
        [],
        block([t.returnStatement(t.cloneNode(mark))]),
        method.computed,
        method.static,
      ),
    ];
  });

  setup.push(
    ...exposePrivates(unit, [...privateMethods.filter((member) => member.type === "ClassPrivateMethod"), ...members]),
  );
  if (isStatic) {
    // Each method gets a number too, so that a frame can hold one.
    const methods = members.filter((member) => member.type === "ClassMethod" && member.kind === "method");
    const code = unit.addCode({ name: className, title: className, line: 0, arity: 0, captures: [] });
    for (const _ of methods) unit.addCode({ name: "", title: "", line: 0, arity: 0, captures: [] });
    setup.push(statement(unit.callHelper("defineClass", t.thisExpression(), unit.code(code), num(methods.length))));
  }
  node.body.body = [...(setup.length > 0 ? [t.staticBlock(setup)] : []), ...privateMethods, ...members];
  return node;
}

/** The collector must see what private fields hold. */
function exposePrivates(unit: Unit, members: T.ClassBody["body"]): Statement[] {
  return [false, true].flatMap((isStatic) => {
    const fields = members.filter(
      (member) => member.type === "ClassPrivateProperty" && member.static === isStatic,
    ) as T.ClassPrivateProperty[];
    const hasMethods = !isStatic && members.some((member) => member.type === "ClassPrivateMethod" && !member.static);
    if (fields.length === 0 && !hasMethods) return [];
    const object = (): T.Identifier => unit.own("object");
    const read = ({ key }: T.ClassPrivateProperty): Expression =>
      choose(
        t.binaryExpression("in", t.cloneNode(key), object()),
        t.memberExpression(object(), t.cloneNode(key)),
        nothing(),
      );
    const reader = t.arrowFunctionExpression([object()], list(fields.map(read)));
    unit.plain.add(reader);
    return [
      statement(
        unit.callHelper("exposePrivates", isStatic ? t.thisExpression() : dot(t.thisExpression(), "prototype"), reader),
      ),
    ];
  });
}
