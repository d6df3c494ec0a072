// Rewrites each use of a variable for where it lives: in a cell, in another module, or in one
// of the slots that make a module-level value one for the whole program.

import {
  and,
  assign,
  block,
  bodyOf,
  bool,
  boundNames,
  call,
  declare,
  dot,
  type Expression,
  id,
  index,
  isField,
  isResumable,
  keyName,
  located,
  mapChildren,
  type Node,
  nothing,
  num,
  type Statement,
  statement,
  str,
  type T,
  t,
} from "../ast.ts";
import { type Binding, declarationOf, type Reference } from "../scopes.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";

/** The variables of an async function all move to its top, as do the `var`s of any, so they need names that differ. */
export function renameHoisted(unit: Unit, storage: Storage): void {
  for (const owner of storage.scopes.ownerOf.values()) {
    const taken = new Set(owner.outerNames);
    for (const binding of owner.bindings) {
      if (binding.kind === "ownName" || binding.kind === "uninitialized") continue;
      const isHoisted = isResumable(owner.node) || (binding.kind === "var" && unit.varScopes.has(binding.scope));
      if (isHoisted && taken.has(binding.name)) rename(unit, binding);
      taken.add(binding.name);
    }
  }
}

export function rename(unit: Unit, binding: Binding): void {
  const { name } = binding;
  binding.name = unit.renamed(name);
  unit.aliases.set(binding.name, name);
  for (const { node } of binding.references) node.name = binding.name;
}

export function rewriteVariables(unit: Unit, storage: Storage): void {
  new Variables(unit, storage).visit(unit.program, unit.program, "");
}

class Variables {
  private readonly topLevel: Set<Node>;
  /** The slots of module-level cells. */
  private readonly slots = new Map<Binding, number>();

  constructor(
    private readonly unit: Unit,
    private readonly storage: Storage,
  ) {
    this.topLevel = new Set(unit.program.body);
  }

  visit(node: Node, parent: Node, key: string): Node | Node[] {
    if (node.type === "Identifier") return this.reference(node, parent, key);
    if (node.type === "VariableDeclaration") return this.declaration(node, parent);
    if (node.type === "ObjectProperty") node.shorthand = false;
    const cellTarget =
      node.type === "AssignmentExpression" && parent.type !== "ExpressionStatement"
        ? this.writableCell(node.left)
        : undefined;
    const params = t.isFunction(node) ? this.paramCells(node) : [];
    mapChildren(node, (child, childKey) => this.visit(child, node, childKey));
    if (node.type === "ClassExpression" && this.unit.statics.has(node)) this.shareStaticFields(node);
    if (cellTarget !== undefined) return this.assignmentAsValue(node as T.AssignmentExpression, cellTarget);
    return this.withCells(node, params);
  }

  private cellOf(node: Node): Binding | undefined {
    const binding = this.storage.scopes.bindingOf.get(node);
    return binding !== undefined && this.storage.needsCell(binding) ? binding : undefined;
  }

  private writableCell(node: Node): Binding | undefined {
    const binding = this.cellOf(node);
    return binding?.kind === "const" ? undefined : binding;
  }

  private stableName(name: string): T.Identifier {
    const node = id(name);
    this.unit.stable.add(node);
    return node;
  }

  private reference(node: T.Identifier, parent: Node, key: string): Node {
    const { unit, storage } = this;
    const binding = storage.scopes.bindingOf.get(node);
    if (binding === undefined) {
      if (!storage.isGlobal(node) || storage.isBuiltIn(node)) unit.stable.add(node);
      return node;
    }
    const reference = storage.scopes.referenceOf.get(node) as Reference;
    const isCell = storage.needsCell(binding);
    if (!isCell && storage.isTooEarly(binding, reference))
      return located(dot(unit.callHelper("tooEarly", str(unit.sourceName(node.name))), "value"), node);
    let value: Expression = node;
    if (binding.kind === "import") value = this.imported(binding.name, key === "object");
    else if (isCell) value = dot(this.stableName(node.name), reference.use === "declare" ? "initial" : "value");
    else if (storage.isConstant(binding)) unit.stable.add(node);

    const isReadOnly = binding.kind === "const" || binding.kind === "import" || binding.kind === "ownName";
    if (isReadOnly && reference.use === "write") return located(dot(unit.callHelper("readOnly", value), "value"), node);
    if (
      value === node ||
      value.type === "Identifier" ||
      (key !== "callee" && key !== "tag") ||
      parent.type === "NewExpression"
    )
      return located(value, node);
    // A call must not get the cell or the module as its `this`.
    const callee = located(t.sequenceExpression([num(0), value]), node);
    if (binding.kind === "import") unit.stable.add(callee);
    return callee;
  }

  /** A member of a program module's namespace is read straight from its getter. */
  private imported(local: string, isObject: boolean): Expression {
    const { source, name } = this.unit.imported.get(local) as { source: number; name?: string };
    const namespace = this.stableName(this.unit.own(`import${source}`).name);
    const { names, specifier, isProgram } = this.unit.imports[source];
    this.unit.aliases.set(name === undefined ? namespace.name : `${namespace.name}.${name}`, local);
    if (name === undefined) return isObject || !isProgram ? namespace : this.unit.callHelper("namespaceOf", namespace);
    // A name that is only passed on may be a type.
    if (!local.startsWith(this.unit.prefix) && !names.includes(name)) names.push(name);
    if (/^gort(\/|$)/.test(specifier) && !local.startsWith(this.unit.prefix)) return this.stableName(local);
    const value = t.isValidIdentifier(name, false) ? dot(namespace, name) : index(namespace, str(name));
    if (!isProgram) this.unit.stable.add(value);
    return value;
  }

  /** Plain data that goes into a shared variable is copied, and the assignment's value must be that copy. */
  private assignmentAsValue(node: T.AssignmentExpression, cell: Binding): Node {
    const stored = located(call(dot(this.stableName(cell.name), "assign"), node.right), node);
    if (node.operator === "=") return stored;
    const operator = node.operator.slice(0, -1);
    return operator === "??" || operator === "||" || operator === "&&"
      ? t.logicalExpression(operator, node.left as Expression, stored)
      : node;
  }

  private newCell(binding: Binding): Expression {
    const name = str(this.unit.sourceName(binding.name));
    this.unit.aliases.set(`${binding.name}.value`, binding.name);
    const isVar = binding.kind === "var";
    if (binding.isModuleLevel)
      return this.unit.callModule(
        "variable",
        num(this.slotOf(binding)),
        bool(isVar),
        bool(this.storage.isGivenPlainData(binding)),
      );
    return this.unit.callHelper(isVar ? "varCell" : "cell", name, bool(this.storage.isSticky(binding)));
  }

  private slotOf(binding: Binding): number {
    if (!this.slots.has(binding))
      this.slots.set(binding, (this.unit.addSlot(binding.name, declarationOf(binding)) as T.NumericLiteral).value);
    return this.slots.get(binding) as number;
  }

  /** A parameter that needs a cell gets another name, and its first value goes into the cell. */
  private paramCells(fn: T.Function): Statement[] {
    return fn.params.flatMap((param) => {
      const target = (param.type === "RestElement" ? param.argument : param) as T.Identifier;
      const binding = this.cellOf(target);
      if (binding === undefined) return [];
      this.storage.scopes.bindingOf.delete(target);
      target.name = this.unit.fresh("param");
      return [statement(assign(dot(this.stableName(binding.name), "initial"), id(target.name)))];
    });
  }

  /** Cells are made on entry to their scope, since a closure may capture one before its declaration. */
  private withCells(node: Node, afterwards: Statement[]): Node {
    const bindings =
      this.storage.scopes.declaredIn.get(node)?.filter((binding) => this.storage.needsCell(binding)) ?? [];
    if (bindings.length === 0) return node;
    const made = bindings.map((binding) => t.variableDeclarator(id(binding.name), this.newCell(binding)));
    const first = [t.variableDeclaration("const", made), ...afterwards];
    if (node.type === "ForStatement") this.withLoopCells(node, bindings, made);
    else if (node.type === "SwitchStatement") {
      const subject = this.unit.fresh("subject");
      return block([
        declare("const", id(subject), node.discriminant),
        block([...first, Object.assign(node, { discriminant: id(subject) })]),
      ]);
    } else (t.isFunction(node) ? bodyOf(node) : (node as T.BlockStatement).body).unshift(...first);
    return node;
  }

  /** Each iteration gets new cells, which start with the values of the last. */
  private withLoopCells(loop: T.ForStatement, bindings: Binding[], made: T.VariableDeclarator[]): void {
    const init = loop.init as T.VariableDeclaration;
    loop.init = t.variableDeclaration("let", [...made, ...init.declarations]);
    const renewed = (): Expression[] =>
      bindings.map(({ name }) => assign(id(name), this.unit.callHelper("nextCell", id(name))));
    loop.update = t.sequenceExpression([...renewed(), ...(loop.update ? [loop.update] : [])]);
    // What the initializer has captured stays apart from the first iteration too.
    const isCapturedFirst = ({ references, owner, head }: Binding): boolean =>
      references.some(({ from, time }) => from !== owner && time < (head?.testFrom ?? 0));
    if (!bindings.some(isCapturedFirst)) return;
    const isFirst = this.unit.fresh("isFirst");
    loop.init.declarations.push(t.variableDeclarator(id(isFirst), bool(true)));
    const once = t.sequenceExpression([assign(id(isFirst), bool(false)), ...renewed()]);
    loop.test = t.sequenceExpression([and(id(isFirst), once), loop.test ?? bool(true)]);
  }

  private declaration(node: T.VariableDeclaration, parent: Node): Node | Node[] {
    const isTopLevel = this.topLevel.has(node);
    const parts = node.declarations.flatMap((declarator) => this.declarator(node, declarator, isTopLevel));
    if (!t.isFor(parent) || (parent as T.ForStatement).body === node) return parts.map((part) => located(part, node));
    // The head of a loop has room for one declaration only.
    const declarators = parts.flatMap((part) =>
      part.type === "VariableDeclaration"
        ? part.declarations
        : [t.variableDeclarator(id(this.unit.fresh("unused")), (part as T.ExpressionStatement).expression)],
    );
    if (declarators.length === 0) declarators.push(t.variableDeclarator(id(this.unit.fresh("unused"))));
    return t.variableDeclaration(
      parent.type === "ForStatement" && node.kind === "const" ? "let" : node.kind,
      declarators,
    );
  }

  private declarator(
    { kind }: T.VariableDeclaration,
    declarator: T.VariableDeclarator,
    isTopLevel: boolean,
  ): Statement[] {
    const { storage } = this;
    const bindings = boundNames(declarator.id).map((name) => storage.scopes.bindingOf.get(name) as Binding);
    const cells = bindings.filter((binding) => storage.needsCell(binding));
    const { init } = declarator;
    if (!init && kind === "var" && cells.length > 0) return [];
    const mayShare = isTopLevel && init && bindings.length > 0 && !this.isSameEverywhere(init);
    const isSimple = declarator.id.type === "Identifier";
    mapChildren(declarator, (child, key) => this.visit(child, declarator, key));
    let value = declarator.init ?? undefined;
    if (mayShare && isSimple)
      value = this.unit.once(
        bindings[0].name,
        value as Expression,
        declarator,
        this.unit.initializerChanges.get(declarator),
      );
    else if (mayShare) return this.patternOnce(declarator, bindings);

    if (cells.length === 0) {
      const isFixed = bindings.length > 0 && bindings.every((binding) => binding.isModuleLevel);
      return [declare(isFixed ? "const" : (kind as "let"), declarator.id, value ?? (isFixed ? nothing() : undefined))];
    }
    const others = bindings
      .filter((binding) => !cells.includes(binding))
      .map(({ name }) => declare(kind === "var" ? "var" : "let", id(name)));
    return [...others, statement(assign(declarator.id, value ?? nothing()))];
  }

  /** Whether evaluating an initializer on every thread is the same as evaluating it once. */
  private isSameEverywhere(init: Node): boolean {
    if (init.type === "ConditionalExpression") return this.unit.statics.has(init.consequent);
    return this.unit.statics.has(init) || /^(Numeric|String|Boolean|BigInt|Null)Literal$/.test(init.type);
  }

  /** A static field gets its first value as a module-level variable does. */
  private shareStaticFields(node: T.ClassExpression): void {
    for (const member of node.body.body) {
      if (!isField(member) || !member.static || !member.value) continue;
      if (t.isFunction(member.value) || t.isClass(member.value) || this.isSameEverywhere(member.value)) continue;
      const name = `${this.unit.names.get(node)}.${keyName(member) ?? "(computed)"}`;
      member.value = this.unit.once(name, member.value, member, this.unit.initializerChanges.get(member));
    }
  }

  private patternOnce(declarator: T.VariableDeclarator, bindings: Binding[]): Statement[] {
    const { unit } = this;
    const slots = bindings.map(({ name }) => unit.addSlot(name, declarator));
    const isCell = (binding: Binding): boolean => this.storage.needsCell(binding);
    const access = (binding: Binding, property: string): Expression =>
      isCell(binding) ? dot(id(binding.name), property) : id(binding.name);
    const take = bindings.map((binding, i) =>
      statement(assign(access(binding, "initial"), unit.callModule("get", slots[i]))),
    );
    const give = bindings.map((binding, i) =>
      statement(assign(access(binding, "initial"), unit.callModule("set", slots[i], access(binding, "value")))),
    );
    return [
      ...bindings.filter((binding) => !isCell(binding)).map(({ name }) => declare("let", id(name))),
      t.ifStatement(
        unit.maySkip(slots, unit.initializerChanges.get(declarator)),
        block(take),
        block([statement(assign(declarator.id, declarator.init as Expression)), ...give]),
      ),
    ];
  }
}
