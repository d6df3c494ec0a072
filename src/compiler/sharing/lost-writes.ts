// Finds the writes that nothing can see if their object is a copy: the variable that leads to it is not
// read, returned or handed on afterwards. Whether it is a copy shows when the variable gets its value, so
// that is asked there, once, and each such write tests the answer.

import {
  and,
  assign,
  bodyOf,
  bool,
  boundNames,
  contains,
  declare,
  differs,
  dot,
  type Expression,
  id,
  isCall,
  isMember,
  list,
  mapChildren,
  mentions,
  type Node,
  nothing,
  type Statement,
  statement,
  str,
  type T,
  t,
  walk,
} from "../ast.ts";
import { analyzeScopes, type Binding, type Scopes } from "../scopes.ts";
import type { Unit } from "../unit.ts";
import { isVisitor, methodName, Parents } from "./syntax.ts";
import { type Access, findAccesses, isLost } from "./writes.ts";

const RECEIVING = /^(recv|recvOk)$/;
const STORING = /^(set|push|unshift|add)$/;

export function watchLostWrites(unit: Unit): void {
  new LostWrites(unit, analyzeScopes(unit), new Parents(unit.program)).run();
}

class LostWrites {
  /** What to evaluate before a node. */
  private readonly before = new Map<Node, Expression>();
  private readonly edits: (() => void)[] = [];

  constructor(
    private readonly unit: Unit,
    private readonly scopes: Scopes,
    private readonly parents: Parents,
  ) {}

  run(): void {
    walk(this.unit.program, (node) => {
      if (t.isFunction(node) && this.mayBeStarted(node)) this.watchParameters(node);
      else if (node.type === "ForOfStatement" && node.await) this.watchItem(node);
      else if (node.type === "VariableDeclarator" && this.isReceiving(node.init)) this.watchDeclared(node);
      else if (node.type === "AssignmentExpression" && this.isReceiving(node.right)) this.watchAssigned(node);
      else if (node.type === "VariableDeclarator" && this.unit.mayShare) this.watchStored(node);
    });
    for (const edit of this.edits) edit();
    const insert = (node: Node): Node => {
      mapChildren(node, insert);
      const check = this.before.get(node);
      return check === undefined ? node : t.sequenceExpression([check, node as Expression]);
    };
    if (this.before.size > 0) insert(this.unit.program);
  }

  private isReceiving(node: Node | null | undefined): boolean {
    const call = node?.type === "AwaitExpression" ? node.argument : node;
    if (!isCall(call)) return false;
    const name = call.callee.type === "Identifier" ? this.unit.gortExport(call.callee.name) : undefined;
    return name === "select" || name === "trySelect" || (call !== node && RECEIVING.test(methodName(call) ?? ""));
  }

  /** A function that is only ever called by its name is no goroutine's first. */
  private mayBeStarted(fn: T.Function): boolean {
    const parent = this.parents.of(fn);
    if (t.isMethod(fn) || fn.generator || fn.params.length === 0 || this.unit.plain.has(fn) || isVisitor(fn, parent))
      return false;
    const binding = parent.type === "VariableDeclarator" ? this.scopes.bindingOf.get(parent.id) : undefined;
    const isPassed = ({ node, use }: Binding["references"][number]): boolean =>
      use === "read" && (this.parents.of(node) as T.CallExpression).callee !== node;
    return binding === undefined || binding.references.some(isPassed);
  }

  /** Has each lost write test a new flag, and returns that with what it is to be set to. */
  private watch(name: T.Identifier, source: Node, question: string): [flag: T.Identifier, answer: Expression][] {
    const binding = this.scopes.bindingOf.get(name);
    if (binding === undefined || binding.isModuleLevel) return [];
    const isAssigned = binding.writes.some(({ node }) => node !== name);
    const accesses = isAssigned ? [] : findAccesses(binding, this.scopes, this.parents);
    const lost = accesses.filter((access) => access.isWrite && isLost(access, accesses, source, this.parents));
    const byPath = new Map<string, Access[]>();
    for (const write of lost)
      byPath.set(JSON.stringify(write.path), [...(byPath.get(JSON.stringify(write.path)) ?? []), write]);
    const watched = byPath.size === 0 ? "" : this.newWatch(lost[0], question);
    return [...byPath.values()].map((writes) => {
      const flag = this.unit.fresh("isCopy");
      for (const write of writes) this.before.set(write.node, and(id(flag), this.report(watched, write)));
      const path = list(writes[0].path.map((step) => (step === undefined ? t.nullLiteral() : str(step))));
      return [id(flag), this.unit.callHelper(question, id(name.name), path)];
    });
  }

  private newWatch({ name }: Access, question: string): string {
    const watched = this.unit.fresh("watch");
    this.unit.hoisted.push(declare("const", id(watched), this.unit.callHelper("newWatch", str(name), str(question))));
    return watched;
  }

  private report(watched: string, { node }: Access): Expression {
    return this.unit.callHelper("lostWrite", id(watched), str(this.unit.place(node)));
  }

  private watchParameters(fn: T.Function): void {
    if (mentions(fn).has("arguments")) return;
    const names = fn.params.flatMap((param) => (t.isRestElement(param) ? [] : boundNames(param)));
    const flags = names.flatMap((name) => this.watch(name, fn, "isGiven"));
    if (flags.length === 0) return;
    this.unit.watchingArguments.add(fn);
    const isStarting = (): Expression => differs(dot(this.unit.helper("given"), "args"), nothing());
    const checks = flags.map(([flag, answer]) => declare("const", flag, and(isStarting(), answer)));
    this.edits.push(() =>
      bodyOf(fn).unshift(...checks, statement(and(isStarting(), this.unit.callHelper("forgetGiven")))),
    );
  }

  private declareAfter(declaration: Node, flags: [T.Identifier, Expression][]): void {
    const { body } = this.parents.of(declaration) as T.BlockStatement;
    const checks = flags.map(([flag, answer]) => declare("const", flag, answer));
    if (checks.length > 0) this.edits.push(() => body.splice(body.indexOf(declaration as Statement) + 1, 0, ...checks));
  }

  private watchItem(loop: T.ForOfStatement): void {
    const [first] = (loop.body as T.BlockStatement).body;
    if (first.type === "VariableDeclaration") this.watchDeclared(first.declarations[0]);
  }

  private watchDeclared(declarator: T.VariableDeclarator): void {
    const declaration = this.parents.of(declarator) as T.VariableDeclaration;
    if (this.parents.of(declaration).type !== "BlockStatement" || declaration.kind === "var") return;
    if (declaration.declarations.length > 1) return;
    this.declareAfter(
      declaration,
      boundNames(declarator.id).flatMap((name) => this.watch(name, declarator, "isReceived")),
    );
  }

  /** `while ((job = await jobs.recv()))` */
  private watchAssigned(node: T.AssignmentExpression): void {
    const binding = this.scopes.bindingOf.get(node.left);
    const scope = binding?.scope;
    if (node.operator !== "=" || (scope?.type !== "BlockStatement" && !t.isFunction(scope))) return;
    const flags = this.watch(node.left as T.Identifier, node, "isReceived");
    if (flags.length === 0) return;
    this.edits.push(() => {
      (t.isFunction(scope) ? bodyOf(scope) : scope.body).unshift(
        ...flags.map(([flag]) => declare("let", flag, bool(false))),
      );
      const answers = flags.map(([flag, answer]) => assign(id(flag.name), answer));
      Object.assign(node, t.sequenceExpression([{ ...node }, ...answers, id((node.left as T.Identifier).name)]));
    });
  }

  /** `let list = lists.get(key); if (!list) lists.set(key, (list = [])); list.push(item)` */
  private watchStored({ id: name }: T.VariableDeclarator): void {
    const binding = this.scopes.bindingOf.get(name);
    if (binding === undefined || binding.isModuleLevel) return;
    const isLookUp = (node: Node): boolean => methodName(node) === "get" || (isMember(node) && node.computed);
    if (!binding.references.some(({ value }) => typeof value === "object" && contains(value, isLookUp))) return;
    const stores = binding.references.filter(({ node }) => this.isStored(node)).map(({ time }) => time);
    const writes = findAccesses(binding, this.scopes, this.parents).filter(
      ({ isWrite, time, name }) => isWrite && name === binding.name && stores.length > 0 && time > Math.max(...stores),
    );
    const watched = writes.length === 0 ? "" : this.newWatch(writes[0], "isStored");
    for (const write of writes)
      this.before.set(write.node, and(this.unit.callHelper("isStored", id(binding.name)), this.report(watched, write)));
  }

  private isStored(name: Node): boolean {
    const assignment = this.parents.of(name);
    const value = assignment.type === "AssignmentExpression" && assignment.left === name ? assignment : name;
    const parent = this.parents.of(value);
    if (parent.type === "AssignmentExpression") return parent.right === value && isMember(parent.left);
    return STORING.test(methodName(parent) ?? "") && (parent as T.CallExpression).arguments.at(-1) === value;
  }
}
