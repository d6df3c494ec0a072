// Moves bindings out of the heads of loops and catch clauses into ordinary declarations, and turns
// `using` into try statements. Later passes then know one way to declare a variable.

import {
  assign,
  block,
  bool,
  boundNames,
  choose,
  declare,
  differs,
  type Expression,
  id,
  located,
  mentions,
  nothing,
  rewrite,
  type Statement,
  statement,
  type T,
  t,
  varNames,
} from "../ast.ts";
import type { Unit } from "../unit.ts";

export function desugarHeads(unit: Unit): void {
  rewrite(unit.program, (node) => {
    if (node.type === "ForOfStatement" || node.type === "ForInStatement") simplifyHead(unit, node);
    else if (node.type === "TryStatement" && node.handler?.param) return simplifyCatch(unit, node, node.handler);
    else if (node.type === "ForStatement" && isUsing(node.init)) {
      unit.fail(node, "`using` in the head of a for loop is not supported: declare it in a block around the loop");
    }
    return undefined;
  });
  rewrite(unit.program, (node) => {
    if (node.type === "BlockStatement" || node.type === "StaticBlock") node.body = disposeAtExit(unit, node.body);
    const misplaced =
      node.type === "Program" ? node.body.find(isUsing) : node.type === "SwitchCase" && node.consequent.find(isUsing);
    if (misplaced) unit.fail(misplaced, "`using` needs a block or a function around it");
    return undefined;
  });
}

function simplifyHead(unit: Unit, loop: T.ForOfStatement | T.ForInStatement): void {
  const { left } = loop;
  const item = unit.fresh("item");
  if (left.type === "VariableDeclaration") left.declarations[0].init = id(item);
  if (left.type === "VariableDeclaration" && left.kind !== "var") {
    const mentioned = mentions(loop.right);
    unit.shadowedInHead.set(
      loop,
      boundNames(left).flatMap(({ name }) => (mentioned.has(name) ? [name] : [])),
    );
  }
  const binding = left.type === "VariableDeclaration" ? left : located(statement(assign(left, id(item))), left);
  loop.left = declare("const", id(item));
  loop.body = block([binding, loop.body]);
}

function simplifyCatch(unit: Unit, node: T.TryStatement, handler: T.CatchClause): Statement {
  const param = handler.param as T.Identifier;
  const isRedeclared = varNames(handler.body).has(param.name);
  const caught = unit.fresh("error");
  const mend = statement(unit.callHelper("mendMessage", id(caught)));
  handler.body = block([mend, located(declare("let", param, id(caught)), handler), handler.body]);
  handler.param = id(caught);
  // In `catch (e) { var e = 1; }` the declaration is the function's, and the assignment is to the caught value.
  return isRedeclared ? block([declare("var", id(param.name)), node]) : node;
}

function isUsing(node: T.Node | null | undefined): node is T.VariableDeclaration {
  return node?.type === "VariableDeclaration" && node.kind.endsWith("using");
}

function disposeAtExit(unit: Unit, body: Statement[]): Statement[] {
  const resources = body.filter(isUsing).flatMap((declaration) => {
    const isAsync = declaration.kind === "await using";
    declaration.kind = "const";
    return declaration.declarations.map((declarator) => ({ declarator, isAsync }));
  });
  return resources.reduceRight((inner, { declarator, isAsync }) => guard(unit, inner, declarator, isAsync), body);
}

function guard(unit: Unit, body: Statement[], declarator: T.VariableDeclarator, isAsync: boolean): Statement[] {
  const [resource, dispose, failed, failure, first, second] = [
    "resource",
    "dispose",
    "failed",
    "failure",
    "error",
    "error",
  ].map((hint) => unit.fresh(hint));
  const found = located(
    unit.callHelper("disposerOf", assign(id(resource), declarator.init as Expression), bool(isAsync)),
    declarator,
  );
  declarator.init = t.sequenceExpression([assign(id(dispose), found), id(resource)]);

  const disposal = located(unit.callHelper("apply", id(dispose), id(resource), t.arrayExpression([])), declarator);
  const both = choose(id(failed), unit.callHelper("suppressed", id(second), id(failure)), id(second));
  const finalizer = t.tryStatement(
    block([
      t.ifStatement(
        differs(id(dispose), nothing()),
        statement(isAsync ? located(t.awaitExpression(disposal), declarator) : disposal),
      ),
    ]),
    t.catchClause(id(second), block([t.throwStatement(both)])),
  );
  const remember = [statement(assign(id(failed), bool(true))), t.throwStatement(assign(id(failure), id(first)))];
  return [
    t.variableDeclaration(
      "let",
      [resource, dispose, failed, failure].map((name) => t.variableDeclarator(id(name))),
    ),
    t.tryStatement(block(body), t.catchClause(id(first), block(remember)), block([finalizer])),
  ];
}
