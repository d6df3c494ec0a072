// A loop of a plain function answers the collector where it stands. It cannot unwind, so each function on the native
// stack says what it holds, in a _record_ that it passes on as a last argument. A record links to its caller's, and
// the chain is whole only if it ends at the scheduler. Where V8 inlines the call, it makes no record.
//
//   function sum(tree, n) { for (…) total += walk(tree); }
//
// becomes
//
//   function sum(tree, n, caller) { for (…; urge[0] !== 0 && answer({ caller, tree })) total += walk(tree, { caller, tree }); }
//
// This pass decides which functions, calls and loops take part. All others stay as they are.

import { contains, forEachChild, isDeferred, isMember, isResumable, keyName, type Node, type T, t } from "../ast.ts";
import { CALLER_SLOT } from "../output.ts";
import { rename } from "../passes/variables.ts";
import type { Binding, Owner } from "../scopes.ts";
import { Parents } from "../sharing/syntax.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";
import { Flows, type Invocation } from "./flows.ts";
import { type Key, WEIGHT, type Weights, weigh } from "./graph.ts";
import { argumentsOf } from "./records.ts";
import { assignsField, isBounded, isCounted } from "./shapes.ts";
import { turnsPerPoll } from "./unroll.ts";

export function planLoops(unit: Unit, storage: Storage): void {
  const flows = new Flows(unit, storage);
  unit.edges = flows.allEdges();
  new Planner(unit, storage, flows, weigh(unit.edges, unit.given)).plan();
}

/** Whether the values that are pending around this child are beyond what a record can name. */
function isOutOfReach(node: Node, key: string): boolean {
  if (node.type === "ObjectExpression")
    return node.properties.some((part) => t.isClass((part as T.ObjectProperty).value));
  if (node.type === "SwitchCase") return key === "test";
  return t.isClass(node) || t.isPattern(node) || node.type.startsWith("Optional");
}

class Planner {
  private readonly parents: Parents;

  constructor(
    private readonly unit: Unit,
    private readonly storage: Storage,
    private readonly flows: Flows,
    private readonly weights: Weights,
  ) {
    this.parents = new Parents(unit.program);
  }

  private loops(key: Key): boolean {
    return this.weights.get(key) === WEIGHT.loops;
  }

  plan(): void {
    const { holders } = this.unit.loops;
    for (const node of this.storage.scopes.ownerOf.keys()) {
      if (!this.flows.able.has(node) || !this.loops(this.flows.keyOf(node))) continue;
      const escapes = this.escapes(node as T.Function);
      const { length } = (node as T.Function).params;
      holders.set(node, { origin: node, escapes, slot: escapes ? Math.max(length, CALLER_SLOT) : length });
    }
    for (const [node, owner] of this.storage.scopes.ownerOf) {
      const mayBeOutermost = node.type === "Program" || isResumable(node);
      if (!mayBeOutermost && !holders.has(node)) continue;
      const isUsed = this.visit(t.isFunction(node) ? node.body : node, node);
      if (isUsed && !holders.has(node)) holders.set(node, { origin: node, escapes: true });
      if (isUsed && !isResumable(node)) this.renameShadowing(owner);
    }
  }

  private escapes(fn: T.Function): boolean {
    const parent = this.parents.of(fn);
    const binding = parent.type === "VariableDeclarator" ? this.storage.scopes.bindingOf.get(parent.id) : undefined;
    if (this.storage.valueOf(binding) !== fn || (fn as T.FunctionExpression).id) return true;
    return (binding as Binding).references.some(({ node, use }) => {
      const call = this.parents.of(node);
      return (
        use === "read" &&
        !(t.isCallExpression(call) && call.callee === node && call.arguments.length <= fn.params.length)
      );
    });
  }

  /** Returns whether it has planned anything. */
  private visit(node: Node, owner: Node): boolean {
    let isUsed = t.isLoop(node) && !isResumable(owner) && this.planLoop(node);
    if (t.isCallExpression(node) || t.isNewExpression(node)) isUsed = this.planCall(node, owner);
    forEachChild(node, (child, key) => {
      if (!isDeferred(node, key) && !isOutOfReach(node, key) && this.visit(child, owner)) isUsed = true;
    });
    return isUsed;
  }

  private planLoop(loop: T.Loop): boolean {
    const allocates = this.loops(this.flows.keyOf(loop));
    const polls = allocates || !(isBounded(this.storage, loop) || this.leavesItToOuter(loop));
    if (polls)
      this.unit.loops.polls.set(loop, {
        allocates: allocates || assignsField(loop),
        turns: contains(loop, (node) => this.mayLoop(node)) ? 1 : turnsPerPoll(loop),
      });
    return polls;
  }

  /** The innermost loop of a nest that computes is where its time goes, and one pass of it is seldom long. */
  private leavesItToOuter(loop: T.Loop): boolean {
    const outer = this.parents.around(loop).find((node) => t.isLoop(node) || t.isFunction(node));
    const isKernel = isCounted(loop) && !assignsField(loop) && !contains(loop.body, t.isLoop);
    return isKernel && outer !== undefined && this.unit.loops.polls.has(outer);
  }

  private mayLoop(node: Node): boolean {
    const isCall = t.isCallExpression(node) || t.isNewExpression(node);
    return isCall && this.flows.calleesOf(node).some((key) => this.loops(key));
  }

  private planCall(node: Invocation, owner: Node): boolean {
    if (!this.mayLoop(node)) return false;
    const known = node.type === "CallExpression" ? this.knownCallee(node) : undefined;
    const slot = known === undefined ? CALLER_SLOT : this.unit.loops.holders.get(known)?.slot;
    const args = argumentsOf(this.unit, node);
    if (slot === undefined || args.length > slot || !args.every((arg) => t.isExpression(arg))) return false;
    const cannotAsk =
      node.callee.type.startsWith("Optional") || (this.unit.privateCalls.has(node) && !isResumable(owner));
    if (known === undefined && cannotAsk) return false;
    const passesOn = known === owner ? this.passedOn(owner as T.Function, args) : [];
    this.unit.loops.calls.set(node, {
      passesOn,
      slot,
      isSure: known !== undefined,
      isPlain: known !== undefined && !isResumable(known),
    });
    return true;
  }

  private passedOn({ params }: T.Function, args: Node[]): string[] {
    const { storage } = this;
    return params.flatMap((param, i) => {
      const binding = storage.scopes.bindingOf.get(param);
      const isSame = binding !== undefined && binding === storage.scopes.bindingOf.get(args[i]);
      return isSame && storage.isConstant(binding) && !storage.needsCell(binding) ? [binding.name] : [];
    });
  }

  private knownCallee(node: Invocation): Node | undefined {
    const { callee } = node;
    const name = isMember(callee) ? callee.property : this.unit.privateCalls.get(node)?.key;
    if (name !== undefined) return name.type === "PrivateName" ? this.privateMethod(node, name) : undefined;
    const value = this.storage.valueOf(this.storage.scopes.bindingOf.get(callee));
    return t.isFunction(value) ? value : undefined;
  }

  private privateMethod(call: Node, name: T.PrivateName): Node | undefined {
    const members = this.parents.around(call).flatMap((node) => (node.type === "ClassBody" ? node.body : []));
    const member = members.find(
      (each) => "key" in each && t.isPrivateName(each.key) && keyName(each) === keyName({ key: name }),
    );
    return t.isClassPrivateMethod(member, { kind: "method" }) ? member : undefined;
  }

  /** A record must be able to name the variable that another one hides. */
  private renameShadowing({ bindings, captures }: Owner): void {
    const own = bindings.filter(
      ({ kind, isModuleLevel }) => !isModuleLevel && kind !== "ownName" && kind !== "uninitialized",
    );
    const byName = new Map<string, Binding[]>();
    for (const binding of [...captures, ...own]) {
      const namesakes = byName.get(binding.name) ?? [];
      byName.set(binding.name, [...namesakes, binding]);
      const hides = (other: Binding): boolean =>
        captures.has(other) || this.parents.around(binding.scope).includes(other.scope);
      if (!captures.has(binding) && namesakes.some(hides)) rename(this.unit, binding);
    }
  }
}
