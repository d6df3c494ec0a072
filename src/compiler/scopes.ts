// Resolves every variable: where it is declared, who reads and writes it, and which functions capture it.

import {
  boundNames,
  type Expression,
  forEachChild,
  isDeferred,
  isField,
  isNameOnly,
  type Node,
  type T,
  t,
} from "./ast.ts";
import type { Unit } from "./unit.ts";

/** Code that runs in a call of its own: the module, a function, a field's initializer or a static block. */
export class Owner {
  readonly bindings: Binding[] = [];
  /** The variables of enclosing functions that it or anything in it uses. Module-level ones do not count. */
  readonly captures = new Set<Binding>();
  /** The names that it or anything in it uses and that are declared outside it. */
  readonly outerNames = new Set<string>();

  constructor(
    readonly node: Node,
    readonly parent: Owner | undefined,
    /** When its function object is made, on the clock of `Reference.time`. */
    readonly createdAt: number,
  ) {}
}

export interface Reference {
  node: T.Identifier;
  from: Owner;
  /** Counts up in the order of evaluation, loops aside. */
  time: number;
  use: "read" | "declare" | "write";
  /** What is stored, where the source shows it. Arithmetic always stores a primitive. */
  value?: Expression | "primitive";
}

export class Binding {
  readonly references: Reference[] = [];
  /** From this time on it has its first value. */
  initializedAt = Infinity;
  /** No plain variable would do: one case of a switch declares it and another uses it, or a `var` assigns to it. */
  isIrregular = false;
  /** For a variable of a for loop: when the loop's test and its update begin, and when its head ends. */
  head: { testFrom: number; updateFrom: number; until: number } | undefined;

  constructor(
    public name: string,
    readonly kind: "const" | "let" | "var" | "param" | "ownName" | "import" | "uninitialized",
    readonly owner: Owner,
    /** The block, loop, switch or function that it is declared in. */
    readonly scope: Node,
  ) {}

  get isModuleLevel(): boolean {
    return this.scope.type === "Program";
  }

  get writes(): Reference[] {
    return this.references.filter(({ use }) => use === "write");
  }
}

export function declarationOf({ references }: Binding): Node | undefined {
  return references.find(({ use }) => use !== "read")?.node;
}

export interface Scopes {
  /** Absent for a global, and for a name of the compiler's own. */
  bindingOf: Map<Node, Binding>;
  referenceOf: Map<Node, Reference>;
  ownerOf: Map<Node, Owner>;
  /** The bindings that each block, loop, switch or function declares. */
  declaredIn: Map<Node, Binding[]>;
}

interface Scope {
  node: Node;
  parent: Scope | undefined;
  owner: Owner;
  names: Map<string, Binding>;
}

export function analyzeScopes(unit: Unit): Scopes {
  const resolver = new Resolver(unit);
  resolver.visitProgram();
  return resolver.result;
}

class Resolver {
  readonly result: Scopes = { bindingOf: new Map(), referenceOf: new Map(), ownerOf: new Map(), declaredIn: new Map() };
  private scope!: Scope;
  private time = 0;

  constructor(private readonly unit: Unit) {}

  visitProgram(): void {
    const { program, imported } = this.unit;
    this.inOwner(program, () => {
      for (const name of imported.keys()) this.declare(name, "import").initializedAt = 0;
      this.hoistVars(program);
      this.visitStatements(program.body);
    });
  }

  private inScope(node: Node, visit: () => void, owner = this.scope.owner): void {
    this.scope = { node, parent: this.scope, owner, names: new Map() };
    visit();
    this.scope = this.scope.parent as Scope;
  }

  private inOwner(node: Node, visit: () => void): void {
    const owner = new Owner(node, this.scope?.owner, this.time++);
    this.result.ownerOf.set(node, owner);
    this.inScope(node, visit, owner);
  }

  private declare(name: string, kind: Binding["kind"]): Binding {
    const { names, owner, node } = this.scope;
    const known = names.get(name);
    if (known !== undefined && known.kind !== "ownName") return known;
    const binding = new Binding(name, kind, owner, node);
    names.set(name, binding);
    owner.bindings.push(binding);
    const siblings = this.result.declaredIn.get(node);
    if (siblings === undefined) this.result.declaredIn.set(node, [binding]);
    else siblings.push(binding);
    return binding;
  }

  private hoistVars(node: Node): void {
    if (t.isVariableDeclaration(node, { kind: "var" }))
      for (const { name } of boundNames(node)) this.declare(name, "var");
    forEachChild(node, (child) => t.isExpression(child) || this.unit.varScopes.has(child) || this.hoistVars(child));
  }

  private declareLexical(node: Node | null | undefined): void {
    if (node?.type !== "VariableDeclaration" || node.kind === "var") return;
    for (const { name } of boundNames(node)) this.declare(name, node.kind as "const" | "let");
  }

  private visitStatements(body: Node[]): void {
    for (const node of body) this.declareLexical(node);
    for (const node of body) this.visit(node);
  }

  private refer(node: T.Identifier, use: Reference["use"], value?: Reference["value"]): void {
    let scope: Scope | undefined = this.scope;
    while (scope !== undefined && !scope.names.has(node.name)) scope = scope.parent;
    const binding = scope?.names.get(node.name);
    const from = this.scope.owner;
    for (let owner: Owner | undefined = from; owner !== undefined && owner !== binding?.owner; owner = owner.parent) {
      owner.outerNames.add(node.name);
      if (binding !== undefined && !binding.isModuleLevel && binding.kind !== "uninitialized")
        owner.captures.add(binding);
    }
    if (binding === undefined) return;
    // A `var` may be declared many times, and its declarations may run many times.
    const isWrite = use === "declare" && (binding.kind === "var" || binding.initializedAt < Infinity);
    const reference: Reference = { node, from, time: this.time++, use: isWrite ? "write" : use, value };
    if (reference.use === "declare") binding.initializedAt = reference.time;
    binding.references.push(reference);
    this.result.bindingOf.set(node, binding);
    this.result.referenceOf.set(node, reference);
  }

  private visitTarget(node: Node, use: "declare" | "write", value?: Reference["value"]): void {
    if (node.type === "Identifier") this.refer(node, use, value);
    else if (node.type === "AssignmentPattern") {
      this.visit(node.right);
      this.visitTarget(node.left, use);
    } else if (node.type === "ObjectProperty") {
      if (node.computed) this.visit(node.key);
      this.visitTarget(node.value, use);
    } else if (t.isPattern(node) || node.type === "RestElement")
      forEachChild(node, (child) => this.visitTarget(child, use));
    else this.visit(node);
  }

  private visit(node: Node): void {
    switch (node.type) {
      case "Identifier":
        return this.refer(node, "read");
      case "BlockStatement":
        return this.inScope(node, () => {
          if (this.unit.varScopes.has(node)) this.hoistVars(node);
          this.visitStatements(node.body);
        });
      case "VariableDeclaration":
        return this.visitDeclaration(node);
      case "AssignmentExpression":
        this.visit(node.right);
        return this.visitTarget(
          node.left,
          "write",
          /^(\|\||&&|\?\?)?=$/.test(node.operator) ? node.right : "primitive",
        );
      case "UpdateExpression":
        return this.visitTarget(node.argument, "write", "primitive");
      case "ForStatement":
        return this.inScope(node, () => this.visitFor(node));
      case "ForInStatement":
      case "ForOfStatement":
        this.inScope(node, () => {
          for (const name of this.unit.shadowedInHead.get(node) ?? []) this.declare(name, "uninitialized");
          this.visit(node.right);
        });
        return this.visitBinder(node, boundNames(node.left), node.body);
      case "CatchClause":
        return this.visitBinder(node, node.param ? [node.param as T.Identifier] : [], node.body);
      case "SwitchStatement":
        this.visit(node.discriminant);
        return this.inScope(node, () => this.visitCases(node));
      case "ClassExpression":
        return this.inScope(node, () => {
          if (node.id) this.declare(node.id.name, "ownName").initializedAt = 0;
          if (node.id) this.refer(node.id, "read");
          if (node.superClass) this.visit(node.superClass);
          this.visit(node.body);
        });
      default:
        forEachChild(node, (child, key) => isNameOnly(node, key) || isDeferred(node, key) || this.visit(child));
        if (t.isFunction(node) || isField(node) || node.type === "StaticBlock")
          this.inOwner(node, () => this.visitOwner(node));
    }
  }

  private visitDeclaration({ kind, declarations }: T.VariableDeclaration): void {
    for (const { id, init } of declarations) {
      if (init) this.visit(init);
      if (init || kind !== "var") this.visitTarget(id, "declare", init ?? "primitive");
      else this.refer(id as T.Identifier, "read");
      for (const name of kind === "var" ? boundNames(id) : []) {
        const binding = this.result.bindingOf.get(name);
        if (binding?.kind === "let") binding.isIrregular = true;
      }
    }
  }

  private visitCases(node: T.SwitchStatement): void {
    for (const name of this.unit.declaredOnEntry.get(node) ?? []) this.declare(name, "var").isIrregular = true;
    for (const clause of node.cases) for (const child of clause.consequent) this.declareLexical(child);
    const starts = node.cases.map((clause) => {
      const start = this.time;
      this.visit(clause);
      return start;
    });
    for (const binding of this.scope.names.values()) {
      const end = starts.find((start) => start > binding.initializedAt) ?? Infinity;
      binding.isIrregular ||= binding.references.some(({ time }) => time >= end);
    }
  }

  private visitFor(node: T.ForStatement): void {
    this.declareLexical(node.init);
    if (node.init) this.visit(node.init);
    const testFrom = this.time;
    if (node.test) this.visit(node.test);
    const updateFrom = this.time;
    if (node.update) this.visit(node.update);
    for (const binding of this.scope.names.values()) binding.head = { testFrom, updateFrom, until: this.time };
    this.visit(node.body);
  }

  private visitBinder(node: Node, names: T.Identifier[], body: Node): void {
    this.inScope(node, () => {
      for (const name of names) this.declare(name.name, "const");
      for (const name of names) this.refer(name, "declare");
      this.visit(body);
    });
  }

  private visitOwner(node: T.Function | T.ClassProperty | T.ClassPrivateProperty | T.StaticBlock): void {
    if (isField(node)) {
      if (node.value) this.visit(node.value);
      return;
    }
    const params = node.type === "StaticBlock" ? [] : node.params;
    if (node.type === "FunctionExpression" && node.id) this.declare(node.id.name, "ownName").initializedAt = 0;
    for (const { name } of params.flatMap(boundNames)) this.declare(name, "param");
    for (const param of params) this.visitTarget(param, "declare");
    const body = node.type === "StaticBlock" ? node : node.body;
    if (body.type !== "BlockStatement" && body.type !== "StaticBlock") this.visit(body);
    else {
      this.hoistVars(body);
      this.visitStatements(body.body);
    }
  }
}
