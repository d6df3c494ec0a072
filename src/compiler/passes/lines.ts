// For the race detector, which needs the stack of every access and cannot afford to ask V8. Each function says when it
// begins and ends, and each statement that may reach something shared says its line:
//
//   function f(a) { a.x++; }   becomes   function f(a) { const level = enterCall(…); try { atLine(level, …); a.x++; } finally { leaveCall(level); } }
//
// A generator is off the stack while it is suspended. `Atomics.name` becomes a function that tells the detector too, and a new
// channel or lock is announced with the name that the program gives it.

import {
  assign,
  block,
  bodyOf,
  call,
  declare,
  dot,
  type Expression,
  forEachChild,
  isDeferred,
  isField,
  keyName,
  lineOf,
  located,
  mapChildren,
  type Node,
  propertyName,
  type Statement,
  statement,
  str,
  type T,
  t,
  walk,
} from "../ast.ts";
import { SYNC_CLASSES } from "../output.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";
import { readable } from "./outline.ts";

export function callDetector(unit: Unit, name: string, ...args: Expression[]): Expression {
  return call(dot(unit.helper("race"), name), ...args);
}

export function announceSynchronization(unit: Unit, storage: Storage): void {
  if (!unit.isForRaces) return;
  const visit = (node: Node, parent: Node): Node => {
    mapChildren(node, (child) => visit(child, node));
    const replacement = t.isNewExpression(node) ? withName(node, parent) : atomicsMethod(node);
    return replacement === undefined ? node : located(replacement, node);
  };
  const withName = (node: T.NewExpression, parent: Node): Expression | undefined => {
    const name = SYNC_CLASSES.includes(storage.gortExport(node.callee) ?? "") ? nameGivenBy(parent) : undefined;
    return name === undefined ? undefined : callDetector(unit, "named", node, str(readable(unit.sourceName(name))));
  };
  const atomicsMethod = (node: Node): Expression | undefined => {
    const name =
      t.isMemberExpression(node) && storage.isGlobal(node.object, "Atomics") ? propertyName(node) : undefined;
    const method = name === undefined ? undefined : callDetector(unit, "atomicsMethod", str(name));
    if (method !== undefined) unit.stable.add(method);
    return method;
  };
  visit(unit.program, unit.program);
}

function nameGivenBy(parent: Node): string | undefined {
  if (isField(parent) || t.isObjectProperty(parent)) return keyName(parent);
  const target = t.isVariableDeclarator(parent)
    ? parent.id
    : t.isAssignmentExpression(parent)
      ? parent.left
      : undefined;
  return t.isMemberExpression(target) ? propertyName(target) : t.isIdentifier(target) ? target.name : undefined;
}

const MAY_ACCESS =
  /^((Optional)?(Member|Call)Expression|(New|TaggedTemplate|Yield|Await)Expression|(Array|Object)Pattern|SpreadElement|For(In|Of)Statement|TemplateLiteral)$/;

/** The first part of a statement's own expressions that may reach something shared. */
function firstAccess(root: Node): Node | undefined {
  let found: Node | undefined;
  const visit = (node: Node): void => {
    if (found !== undefined || (node !== root && t.isStatement(node) && node.type !== "VariableDeclaration")) return;
    if (node.loc && (MAY_ACCESS.test(node.type) || t.isBinaryExpression(node, { operator: "in" }))) found = node;
    forEachChild(node, (child, key) => isDeferred(node, key) || visit(child));
  };
  visit(root);
  return found;
}

export function trackLines(unit: Unit): void {
  if (!unit.isForRaces) return;
  const done = new Set<Node>();
  const visit = (node: Node, outerTitle: string): void => {
    const title = (t.isFunction(node) && node.loc && unit.outline.get(node.loc.start.index)?.[0]) || outerTitle;
    forEachChild(node, (child) => visit(child, title));
    if (t.isFunction(node) && done.size < done.add(node).size) new Tracker(unit, title).track(node);
  };
  for (const root of [...unit.hoisted, unit.program]) visit(root, "init");
}

class Tracker {
  private firstPlace: Expression | undefined;

  constructor(
    private readonly unit: Unit,
    private readonly title: string,
  ) {}

  private level(): T.Identifier {
    return this.unit.own("level");
  }

  private placeOf(node: Node): Expression {
    const { unit } = this;
    const line = lineOf(node);
    const key = `${line} ${this.title}`;
    if (!unit.lineSites.has(key))
      unit.lineSites.set(key, unit.addSite({ code: -1, index: 0, functionName: this.title, line, names: [] }));
    this.firstPlace ??= unit.lineSites.get(key);
    return t.cloneNode(unit.lineSites.get(key) as Expression);
  }

  private mark(node: Node): Expression {
    return callDetector(this.unit, "atLine", this.level(), this.placeOf(node));
  }

  private marked(expression: Expression): Expression {
    const access = firstAccess(expression);
    return access === undefined ? expression : t.sequenceExpression([this.mark(access), expression]);
  }

  track(fn: T.Function): void {
    const { unit } = this;
    let mayAccess = false;
    walk(fn.body, (node) => {
      mayAccess ||= Boolean(node.loc) && MAY_ACCESS.test(node.type);
      return !mayAccess;
    });
    if (!mayAccess) return;
    bodyOf(fn);
    const body = this.visit(fn.body) as T.BlockStatement;
    if (this.firstPlace === undefined) return;
    const enter = callDetector(unit, "enterCall", t.cloneNode(this.firstPlace));
    const leave = statement(callDetector(unit, "leaveCall", this.level()));
    body.body = [
      declare("let", this.level(), enter),
      ...(fn.generator || fn.async ? [declare("let", unit.own("resumedWith"))] : []),
      t.tryStatement(block(body.body), null, block([leave])),
    ];
  }

  private visit(node: Node, parent?: Node): Node | Node[] {
    const access = t.isStatement(node) && !t.isBlockStatement(node) ? firstAccess(this.innerOf(node)) : undefined;
    mapChildren(node, (child, key) => (isDeferred(node, key) ? child : this.visit(child, node)));
    if (t.isYieldExpression(node) || t.isAwaitExpression(node)) return this.suspension(node);
    if ((t.isWhile(node) || t.isForStatement(node)) && node.test) node.test = this.marked(node.test);
    if (t.isForStatement(node) && node.update) node.update = this.marked(node.update);
    if (t.isForXStatement(node) && node.loc) node.body = this.endingAt(node, node.body);
    const isInHead = t.isFor(parent) && parent.body !== node;
    if (access === undefined || isInHead || t.isLabeledStatement(parent)) return node;
    return [statement(this.mark(access)), node];
  }

  private innerOf(node: Node): Node {
    return t.isLabeledStatement(node) ? this.innerOf(node.body) : node;
  }

  /** The loop takes its next item after its body. */
  private endingAt(loop: Node, body: Statement): Statement {
    return block([body, statement(this.mark(loop))]);
  }

  private suspension(node: T.YieldExpression | T.AwaitExpression): Expression {
    const { unit } = this;
    const result = (): T.Identifier => unit.own("resumedWith");
    node.argument = callDetector(unit, "leaveCall", this.level(), ...(node.argument ? [node.argument] : []));
    const enter = callDetector(unit, "enterCall", this.placeOf(node));
    return t.sequenceExpression([assign(result(), node), assign(this.level(), enter), result()]);
  }
}
