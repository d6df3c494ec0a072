// A subclass of Shared has no fields of its own in JavaScript: the runtime makes accessors for them.
// Their initializers move into the constructor, and its private members get ordinary, hidden names.
//
// Whether an imported class is a Shared one shows only at run time, so a class that extends one is
// compiled both ways.

import { createHash } from "node:crypto";
import {
  assign,
  block,
  boundNames,
  call,
  choose,
  dot,
  type Expression,
  forEachChild,
  hasOwnThis,
  id,
  index,
  isField,
  keyName,
  list,
  located,
  mapChildren,
  type Node,
  type Statement,
  statement,
  str,
  type T,
  t,
} from "../ast.ts";
import type { Unit } from "../unit.ts";

type Verdict = "shared" | "ordinary" | "unknown";

export function desugarSharedClasses(unit: Unit): void {
  const verdicts = new Map<string, Verdict>();
  for (const node of unit.program.body) {
    if (node.type !== "VariableDeclaration") continue;
    for (const declarator of node.declarations) {
      const { id: target, init } = declarator;
      if (target.type !== "Identifier" || init?.type !== "ClassExpression") {
        for (const { name } of boundNames(target)) verdicts.set(name, "unknown");
        continue;
      }
      const verdict = judge(unit, init.superClass, verdicts);
      verdicts.set(target.name, verdict);
      if (verdict === "shared") makeShared(unit, init);
      else if (verdict === "unknown") declarator.init = bothWays(unit, init);
    }
  }
}

function judge(unit: Unit, parent: Expression | null | undefined, verdicts: Map<string, Verdict>): Verdict {
  if (parent?.type === "MemberExpression" && !parent.computed)
    return judge(unit, parent.object, verdicts) === "ordinary" ? "ordinary" : "unknown";
  if (parent?.type !== "Identifier") return "ordinary";
  const fromGort = unit.gortExport(parent.name);
  if (fromGort !== undefined) return fromGort === "Shared" ? "shared" : fromGort === "*" ? "unknown" : "ordinary";
  const imported = unit.imported.get(parent.name);
  if (imported !== undefined) return unit.imports[imported.source].isProgram ? "unknown" : "ordinary";
  return verdicts.get(parent.name) ?? "ordinary";
}

function bothWays(unit: Unit, ordinary: T.ClassExpression): Expression {
  const shared = t.cloneNode(ordinary);
  copyNotes(unit, ordinary, shared);
  const computed = shared.body.body.some(
    (member) => isField(member) && !member.static && keyName(member) === undefined,
  );
  if (computed) return ordinary; // If it is a Shared one after all, its constructor says that it was not declared.
  makeShared(unit, shared);
  return choose(unit.callHelper("isSharedClass", t.cloneNode(ordinary.superClass as Expression)), shared, ordinary);
}

function copyNotes(unit: Unit, original: Node, copy: Node): void {
  for (const notes of [unit.statics, unit.typedPrimitive]) if (notes.has(original)) notes.add(copy);
  const fields = unit.declaredFields.get(original);
  if (fields !== undefined) unit.declaredFields.set(copy, fields);
  const originals: Node[] = [];
  forEachChild(original, (child) => originals.push(child));
  let i = 0;
  forEachChild(copy, (child) => copyNotes(unit, originals[i++], child));
}

/** The name in the source of a member that may have been private. */
export function declaredName(name: string): string {
  return name.replace(/^\$private\$\d+\$/, "#");
}

function makeShared(unit: Unit, node: T.ClassExpression): void {
  const members = node.body.body;
  const tag = createHash("sha1").update(`${unit.file}:${node.loc?.start.index}`).digest().readUInt32LE() % 1e6;
  const hidden = (name: string): string => (name.startsWith("#") ? `$private$${tag}$${name.slice(1)}` : name);
  const privates = new Set(
    members.flatMap((member) => ("key" in member && member.key.type === "PrivateName" ? [member.key.id.name] : [])),
  );
  renamePrivates(node.body, privates, hidden, true);

  const initializers: Statement[] = [];
  node.body.body = members.filter((member) => {
    if (!isField(member) || member.static) return true;
    const name = keyName(member) ?? unit.fail(member, "a field of a Shared class needs a plain name");
    if (t.isFunction(member.value) || t.isClass(member.value)) unit.names.set(member.value, declaredName(name));
    if (member.value)
      initializers.push(located(statement(assign(index(t.thisExpression(), str(name)), member.value)), member));
    return false;
  });
  if (initializers.length > 0) initializeInConstructor(unit, node, hidden("#fields"), initializers);

  const fields = (unit.declaredFields.get(node.body) ?? []).map(([name, kind]) => list([str(hidden(name)), str(kind)]));
  const slot = unit.addSlot("");
  node.body.body.unshift(
    t.staticBlock([located(statement(unit.callModule("sharedClass", t.thisExpression(), slot, list(fields))), node)]),
  );
}

function renamePrivates(node: Node, names: Set<string>, hidden: (name: string) => string, isOwnBody: boolean): Node {
  let visible = names;
  if (node.type === "ClassBody" && !isOwnBody) {
    const shadowed = node.body.map((member) => ("key" in member ? keyName(member) : undefined));
    visible = new Set([...names].filter((name) => !shadowed.includes(`#${name}`)));
  }
  const isOurs = (child: Node): child is T.PrivateName => child.type === "PrivateName" && visible.has(child.id.name);
  if (node.type === "BinaryExpression" && isOurs(node.left)) node.left = str(hidden(`#${node.left.id.name}`));
  if (node.type === "ClassPrivateMethod" && isOurs(node.key))
    Object.assign(node, { type: "ClassMethod", computed: false });
  if (node.type === "ClassPrivateProperty" && isOurs(node.key))
    Object.assign(node, { type: "ClassProperty", computed: false });
  return mapChildren(node, (child) =>
    isOurs(child) ? id(hidden(`#${child.id.name}`)) : renamePrivates(child, visible, hidden, false),
  );
}

function initializeInConstructor(unit: Unit, node: T.ClassExpression, method: string, initializers: Statement[]): void {
  const members = node.body.body;
  members.push(
    t.classMethod("method", id(method), [], block([...initializers, t.returnStatement(t.thisExpression())])),
  );
  let ctor = members.find((member) => t.isClassMethod(member, { kind: "constructor" })) as T.ClassMethod | undefined;
  if (ctor === undefined) {
    const forward = t.callExpression(t.super(), [t.spreadElement(unit.callHelper("itemsOf", id("args")))]);
    ctor = t.classMethod("constructor", id("constructor"), [t.restElement(id("args"))], block([statement(forward)]));
    members.push(ctor);
  }
  const afterSuper = (child: Node): Node => {
    mapChildren(child, (inner, key) => (hasOwnThis(child, key) ? inner : afterSuper(inner)));
    return child.type === "CallExpression" && child.callee.type === "Super" ? call(dot(child, method)) : child;
  };
  afterSuper(ctor.body);
}
