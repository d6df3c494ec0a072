// Finds a module's edges for graph.ts: where its functions can go, and what each function and loop calls.

import {
  forEachChild,
  isDeferred,
  isField,
  isMember,
  isResumable,
  keyName,
  type Member,
  type Node,
  propertyName,
  type T,
  t,
} from "../ast.ts";
import type { Binding } from "../scopes.ts";
import { isVisitor } from "../sharing/syntax.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";
import { ALLOCATES, type Edge, type Key, LOOPS, WEIGHT } from "./graph.ts";
import { BUILT_IN_METHODS, canTakeCaller, isBounded, STORING_METHOD } from "./shapes.ts";

/** For items, results and whatever else has no name. */
const ANYWHERE = "*";
const propertyKey = (name: string | undefined): Key => (name === undefined ? ANYWHERE : `.${name}`);
const exportKey = (name: string): Key => `=${name}`;
const parameterKey = (callee: string, position: number): Key => `${callee}#${position}`;

export type Invocation = T.CallExpression | T.NewExpression;

/** The function that some code belongs to, and the loops of that function around it. */
interface Place {
  owner: Node;
  loops: T.Loop[];
}

export class Flows {
  private readonly edges = new Map<string, Edge>();
  private readonly keys = new Map<Node | Binding, number>();
  /** The functions that can be given their caller's record. */
  readonly able = new Set<Node>();

  constructor(
    private readonly unit: Unit,
    private readonly storage: Storage,
  ) {
    for (const [name, value] of unit.exported) for (const key of [name, ANYWHERE]) this.flow(value, exportKey(key));
    this.visit(unit.program, unit.program, { owner: unit.program, loops: [] });
  }

  /** Without those that start from a variable or function which nothing leads to. */
  allEdges(): Edge[] {
    const edges = [...this.edges.values()];
    const targets = new Set(edges.map(([, to]) => to));
    return edges.filter(([from]) => typeof from === "string" || targets.has(from));
  }

  keyOf(holder: Node | Binding): Key {
    if (!this.keys.has(holder)) this.keys.set(holder, this.keys.size);
    return this.keys.get(holder) as number;
  }

  private add(...edge: Edge): void {
    this.edges.set(edge.join(" "), edge);
  }

  private flow(value: Node | null | undefined, to: Key): void {
    for (const from of value ? this.sourcesOf(value) : []) this.add(from, to);
  }

  /** Where a function that an expression gives may come from. A collection in the heap flows too, and weighs what storing in it does. */
  private sourcesOf(node: Node): Key[] {
    if (t.isFunction(node) || t.isClass(node)) return [this.keyOf(node)];
    if (isMember(node)) return this.sourcesOfMember(node);
    if (node.type === "Identifier") return this.sourcesOfVariable(node);
    if (node.type === "ConditionalExpression") return [node.consequent, node.alternate].flatMap(this.sourcesOf, this);
    if (node.type === "LogicalExpression") return [node.left, node.right].flatMap(this.sourcesOf, this);
    if ((t.isCallExpression(node) || t.isNewExpression(node)) && this.isOfGort(node.callee)) return [ALLOCATES];
    return node.type === "CallExpression" || node.type === "AwaitExpression" ? [ANYWHERE] : [];
  }

  private isOfGort(callee: Node): boolean {
    return this.storage.gortExport(isMember(callee) ? callee.object : callee) !== undefined;
  }

  private sourcesOfVariable(node: T.Identifier): Key[] {
    const binding = this.storage.scopes.bindingOf.get(node);
    if (binding === undefined || this.storage.isPrimitive(node)) return [];
    if (binding.kind !== "import") return [this.keyOf(binding)];
    const { source, name } = this.unit.imported.get(binding.name) as { source: number; name?: string };
    const { specifier, isProgram } = this.unit.imports[source];
    return specifier === "gort" ? [ALLOCATES] : isProgram && name ? [exportKey(name)] : [];
  }

  private sourcesOfMember(node: Member): Key[] {
    const { storage } = this;
    const name = propertyName(node);
    if (storage.gortExport(node.object) !== undefined) return [ALLOCATES];
    if (storage.isGlobal(node.object)) return [];
    const binding = storage.scopes.bindingOf.get(node.object);
    const isImport = binding?.kind === "import" && this.unit.imported.get(binding.name)?.name === undefined;
    if (name === undefined) return [isImport ? exportKey(ANYWHERE) : ANYWHERE];
    if (isImport || t.isAwaitExpression(storage.valueOf(binding) ?? node.object))
      return [exportKey(name), ...(isImport || BUILT_IN_METHODS.has(name) ? [] : [propertyKey(name)])];
    return BUILT_IN_METHODS.has(name) && !this.isProgramObject(node.object) ? [] : [propertyKey(name)];
  }

  private isProgramObject(node: Node): boolean {
    const { storage } = this;
    const value = storage.valueOf(storage.scopes.bindingOf.get(node)) ?? node;
    if (value.type !== "NewExpression") return /^(ThisExpression|Super|ObjectExpression)$/.test(value.type);
    return this.sourcesOf(value.callee).some((key) => key !== ALLOCATES);
  }

  /** The keys that say what a call does. */
  calleesOf(node: Invocation): Key[] {
    const method = this.unit.privateCalls.get(node);
    if (method !== undefined) return [propertyKey(this.unit.names.get(method))];
    return this.sourcesOf(node.callee);
  }

  /** For a call that may copy its last argument into its receiver: the keys that say whether that is in the heap. */
  private receiversOf({ callee, arguments: args }: Invocation): Key[] {
    const last = args.at(-1);
    const isCopied = last !== undefined && (t.isTemplateLiteral(last) || !this.storage.isPrimitive(last));
    if (!isCopied || !isMember(callee) || !STORING_METHOD.test(propertyName(callee) ?? "")) return [];
    const within = (node: Node): Key[] => [...this.sourcesOf(node), ...(isMember(node) ? within(node.object) : [])];
    return within(callee.object);
  }

  private visit(node: Node, parent: Node, place: Place): void {
    if (t.isFunction(node)) this.function(node, parent);
    else if (t.isCallExpression(node) || t.isNewExpression(node)) this.call(node, place);
    else if (t.isLoop(node)) this.loop(node, place);
    else this.store(node, parent, place);
    const around = t.isLoop(node) ? { ...place, loops: [...place.loops, node] } : place;
    forEachChild(node, (child, key) => {
      if (isDeferred(node, key)) this.visit(child, node, { owner: node, loops: [] });
      else this.visit(child, node, key === "init" || key === "right" ? place : around);
    });
  }

  private function(fn: T.Function, parent: Node): void {
    const { unit } = this;
    if (unit.plain.has(fn)) return;
    if (canTakeCaller(fn) && !isVisitor(fn, parent)) this.able.add(fn);
    const name = unit.names.get(fn);
    if (t.isMethod(fn) || unit.methods.has(fn)) this.add(this.keyOf(fn), propertyKey(name));
    if (t.isExpression(fn.body)) this.flow(fn.body, ANYWHERE);
    if (name !== undefined) this.parameters(fn, name);
  }

  private parameters(fn: T.Function, name: string): void {
    for (const [i, param] of fn.params.entries()) this.assign(param, [parameterKey(name, i)]);
  }

  private class(node: T.Class): void {
    const { superClass, body } = node;
    const name = this.unit.names.get(node);
    const binding = node.id ? this.storage.scopes.bindingOf.get(node.id) : undefined;
    if (binding !== undefined) this.add(this.keyOf(node), this.keyOf(binding));
    for (const parent of superClass ? this.sourcesOf(superClass) : [])
      this.add(parent, this.keyOf(node), WEIGHT.allocates);
    const ctor = body.body.find((member) => t.isClassMethod(member, { kind: "constructor" }));
    if (ctor !== undefined) this.add(this.keyOf(ctor), this.keyOf(node));
    if (ctor !== undefined && name !== undefined) this.parameters(ctor as T.ClassMethod, name);
  }

  /** What a function does is what it weighs. One that cannot have its caller's record can answer nothing. */
  private does(what: Key, { owner }: Place): void {
    if (this.able.has(owner)) this.add(what, this.keyOf(owner));
    else this.add(what, this.keyOf(owner), WEIGHT.allocates);
  }

  private call(node: Invocation, place: Place): void {
    const [callees, receivers] = [this.calleesOf(node), this.receiversOf(node)];
    for (const callee of callees) this.does(callee, place);
    for (const receiver of receivers) this.add(receiver, this.keyOf(place.owner), WEIGHT.allocates);
    for (const loop of place.loops)
      for (const key of [...callees, ...receivers]) this.add(key, this.keyOf(loop), WEIGHT.loops);

    const starts = /^(go|spawn)$/.test(this.storage.gortExport(node.callee) ?? "");
    const [callee, ...args] = starts ? node.arguments : [node.callee, ...node.arguments];
    const name = callee && this.nameOf(callee);
    if (name === undefined) return;
    for (const [i, arg] of args.entries())
      this.flow(arg, isMember(callee) && STORING_METHOD.test(name) ? ANYWHERE : parameterKey(name, i));
  }

  /** The name that a callee is likely to have where it is declared. */
  private nameOf(callee: Node): string | undefined {
    if (isMember(callee)) return propertyName(callee);
    const binding = this.storage.scopes.bindingOf.get(callee);
    const imported = binding?.kind === "import" ? this.unit.imported.get(binding.name)?.name : undefined;
    return imported === undefined || imported === "default" ? binding?.name : imported;
  }

  /** A loop has a weight if it may allocate. */
  private loop(node: T.Loop, place: Place): void {
    if (t.isForOfStatement(node)) this.assign((node.left as T.VariableDeclaration).declarations[0].id, [ANYWHERE]);
    // An async function's loops have safepoints.
    if (!isResumable(place.owner)) this.does(isBounded(this.storage, node) ? this.keyOf(node) : LOOPS, place);
  }

  private store(node: Node, parent: Node, { owner }: Place): void {
    if (t.isClass(node)) this.class(node);
    else if (node.type === "VariableDeclarator" && node.init) this.assign(node.id, this.sourcesOf(node.init));
    else if (node.type === "AssignmentExpression") this.assign(node.left, this.sourcesOf(node.right));
    else if (isField(node) || (t.isObjectProperty(node) && t.isObjectExpression(parent)))
      this.flow(node.value, propertyKey(keyName(node)));
    else if (node.type === "ArrayExpression" && node.loc) for (const item of node.elements) this.flow(item, ANYWHERE);
    else if (node.type === "ReturnStatement" && !this.unit.plain.has(owner)) this.flow(node.argument, ANYWHERE);
  }

  private assign(target: Node | null, sources: Key[]): void {
    if (target === null || this.unit.typedPrimitive.has(target)) return;
    const binding = this.storage.scopes.bindingOf.get(target);
    const to = binding ? this.keyOf(binding) : isMember(target) ? propertyKey(propertyName(target)) : undefined;
    if (to !== undefined) for (const from of sources) this.add(from, to);
    else if (target.type === "AssignmentPattern")
      this.assign(target.left, [...sources, ...this.sourcesOf(target.right)]);
    else if (target.type === "ArrayPattern") for (const item of target.elements) this.assign(item, [ANYWHERE]);
    else if (target.type === "ObjectPattern") {
      for (const part of target.properties) {
        const name = part.type === "ObjectProperty" ? keyName(part) : undefined;
        if (name !== undefined) this.assign((part as T.ObjectProperty).value, [propertyKey(name), exportKey(name)]);
      }
    }
  }
}
