// Gives `this`, `arguments` and `new.target` names wherever a function that moves needs them, and
// moves default values and patterns from parameter lists into bodies. After this, everything that a
// closure captures is an ordinary variable.

import {
  assign,
  block,
  bodyOf,
  boundNames,
  call,
  choose,
  contains,
  declare,
  type Expression,
  equals,
  forEachChild,
  hasObjectRest,
  hasOwnThis,
  id,
  isField,
  isNameOnly,
  isResumable,
  located,
  mapChildren,
  mentions,
  type Node,
  nothing,
  num,
  type Statement,
  type T,
  t,
  varNames,
  walk,
} from "../ast.ts";
import type { Unit } from "../unit.ts";

type Implicit = "this" | "arguments" | "newTarget";

export function desugarSignatures(unit: Unit): void {
  nameImplicits(unit, unit.program);
  const derived = new Set<Node>();
  walk(unit.program, (node) => {
    if (node.type === "ClassExpression" && node.superClass)
      for (const member of node.body.body) if (t.isClassMethod(member, { kind: "constructor" })) derived.add(member);
    if (unit.plain.has(node)) return;
    const used =
      t.isFunction(node) || isField(node) || node.type === "StaticBlock" ? nameImplicits(unit, node) : undefined;
    if (used === undefined) return;
    if (t.isFunction(node)) desugarFunction(unit, node, used, derived.has(node));
    else if (node.type === "StaticBlock") node.body.unshift(...declareImplicits(unit, node, used));
    else if (isField(node) && used.size > 0) {
      const scope = t.arrowFunctionExpression(
        [],
        block([...declareImplicits(unit, node, used), t.returnStatement(node.value)]),
      );
      unit.plain.add(scope);
      node.value = call(scope);
    }
  });
}

function implicitOf(node: Node): Implicit | undefined {
  if (node.type === "ThisExpression") return "this";
  if (node.type === "MetaProperty") return "newTarget";
  return t.isIdentifier(node, { name: "arguments" }) ? "arguments" : undefined;
}

/** Renames the uses that belong to `owner` and lie in an arrow function, or in `owner` itself if it is async. */
function nameImplicits(unit: Unit, owner: Node): Set<Implicit> {
  const used = new Set<Implicit>();
  const visit = (node: Node, moves: boolean): Node => {
    const implicit = moves ? implicitOf(node) : undefined;
    if (implicit !== undefined) {
      if (owner.type === "Program") return implicit === "this" ? nothing() : node;
      used.add(implicit);
      return located(unit.own(implicit), node);
    }
    const inner = moves || (node.type === "ArrowFunctionExpression" && !unit.plain.has(node));
    if (node.type === "ObjectProperty") node.shorthand = false;
    return mapChildren(node, (child, key) =>
      hasOwnThis(node, key) || isNameOnly(node, key) ? child : visit(child, inner),
    );
  };
  if (owner.type !== "ArrowFunctionExpression") {
    mapChildren(owner, (child, key) =>
      key === "key" ? child : visit(child, isResumable(owner) || owner.type === "Program"),
    );
  }
  return used;
}

function declareImplicits(unit: Unit, owner: Node, used: Set<Implicit>): Statement[] {
  const isAsync = isResumable(owner);
  const values: Record<Implicit, () => Expression> = {
    this: () => (isAsync ? unit.own("self") : t.thisExpression()),
    arguments: () =>
      isAsync ? unit.callHelper("apply", unit.helper("argumentsOf"), nothing(), unit.own("all")) : id("arguments"),
    newTarget: () => (isAsync ? nothing() : t.metaProperty(id("new"), id("target"))),
  };
  return [...used].map((implicit) => declare("const", unit.own(implicit), values[implicit]()));
}

function desugarFunction(unit: Unit, fn: T.Function, used: Set<Implicit>, isDerived: boolean): void {
  const isSimple = (param: Node): boolean =>
    (param.type === "RestElement" ? param.argument : param).type === "Identifier";
  const takesAll = isResumable(fn) && used.has("arguments");
  const mayCapture = (): boolean =>
    [...fn.params, fn.body].some((part) => contains(part, (node) => t.isFunction(node) || t.isClass(node)));
  const takesRest = (): boolean => fn.params.some((param) => contains(param, hasObjectRest));
  const movesParams = takesAll || (!fn.params.every(isSimple) && (isResumable(fn) || takesRest() || mayCapture()));
  if (!movesParams && used.size === 0 && !isResumable(fn)) return;

  const late = used.has("this") && isDerived ? bindThisAfterSuper(unit, fn as T.ClassMethod) : undefined;
  if (late !== undefined) used.delete("this");
  const body = bodyOf(fn);
  const prologue = [...(late ?? []), ...declareImplicits(unit, fn, used)];
  if (!movesParams) return void body.unshift(...prologue);

  const rest = apartFromParams(unit, fn, body);
  const moved = moveParams(unit, fn, takesAll);
  if (fn.generator) {
    moved.push(t.emptyStatement());
    unit.endOfParams.set(fn, moved.at(-1) as Statement);
  }
  fn.body = block([...prologue, ...moved, ...rest]);
}

/** A default value must not see the body's own declarations. A `var` that repeats a parameter starts with its value. */
function apartFromParams(unit: Unit, fn: T.Function, body: Statement[]): Statement[] {
  const mentioned = new Set<string>();
  for (const param of fn.params) mentions(param, mentioned);
  const vars = varNames(fn.body);
  const declared = body.filter((node) => node.type === "VariableDeclaration").flatMap(boundNames);
  if (![...vars, ...declared.map(({ name }) => name)].some((name) => mentioned.has(name))) return body;
  const repeated = fn.params
    .flatMap(boundNames)
    .flatMap(({ name }) => (vars.has(name) ? [[name, unit.renamed(name)]] : []));
  const scope = block([...repeated.map(([name, first]) => declare("var", id(name), id(first))), ...body]);
  unit.varScopes.add(scope);
  return [...repeated.map(([name, first]) => declare("const", id(first), id(name))), scope];
}

const mayNotRun = (node: Node): boolean => t.isFunction(node) || t.isConditional(node) || t.isLogicalExpression(node);

/** In a derived class. Returns the declarations to put first. */
function bindThisAfterSuper(unit: Unit, ctor: T.ClassMethod): Statement[] {
  const calls: T.CallExpression[] = [];
  const find = (node: Node): void => {
    if (node.type === "CallExpression" && node.callee.type === "Super") calls.push(node);
    forEachChild(node, (child, key) => hasOwnThis(node, key) || find(child));
  };
  for (const part of [...ctor.params, ctor.body]) find(part);
  const { body } = ctor.body;
  const place = body.findIndex(
    (node) => node.type === "ExpressionStatement" && contains(node, (inner) => inner === calls[0]),
  );
  if (
    calls.length === 1 &&
    place >= 0 &&
    !contains(body[place], (node) => mayNotRun(node) && contains(node, (inner) => inner === calls[0]))
  ) {
    body.splice(place + 1, 0, declare("const", unit.own("this"), t.thisExpression()));
    return [];
  }
  const checked = (node: Node): Node =>
    t.isIdentifier(node, { name: unit.own("this").name })
      ? located(unit.callHelper("checkThis", node), node)
      : mapChildren(node, (child, key) => (node !== ctor && hasOwnThis(node, key) ? child : checked(child)));
  checked(ctor);
  for (const node of calls) Object.assign(node, assign(unit.own("this"), { ...node }));
  return [declare("let", unit.own("this"))];
}

function moveParams(unit: Unit, fn: T.Function, takesAll: boolean): Statement[] {
  const declareParam = (target: Node, value: Expression): Statement => located(declare("let", target, value), target);
  const arity = unit.arities.get(fn);
  const moved: Statement[] = [];
  const mentionedEarlier = new Set<string>();
  const params = fn.params.map((param, i): T.Identifier | T.RestElement | T.AssignmentPattern => {
    // An earlier default must find it without a value.
    if (param.type === "Identifier" && !takesAll && !mentionedEarlier.has(param.name)) return param;
    mentions(param, mentionedEarlier);
    const name = unit.fresh("param");
    const value = (): Expression => (takesAll ? unit.callHelper("itemAt", unit.own("all"), num(i)) : id(name));
    if (param.type === "RestElement") {
      moved.push(
        declareParam(param.argument, takesAll ? unit.callHelper("itemsFrom", unit.own("all"), num(i)) : id(name)),
      );
      return t.restElement(id(name));
    }
    if (param.type !== "AssignmentPattern") moved.push(declareParam(param, value()));
    else moved.push(declareParam(param.left, choose(equals(value(), nothing()), param.right, value())));
    // The first default stays in the list, because the function's `length` counts up to it.
    return i === arity && !isResumable(fn) ? t.assignmentPattern(id(name), nothing()) : id(name);
  });
  fn.params = takesAll ? [t.restElement(unit.own("all"))] : params;
  return moved;
}
