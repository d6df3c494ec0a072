// Lets the runtime see into every function. A function is one of three kinds:
//
//   static   Each thread has exactly one, so it travels as its number.
//   lifted   It moves into a factory at the top of the module, which takes the values that it
//            captures. Any thread can rebuild it from those.
//   local    It uses private names or `super`, so it must stay inside its class, and on its thread.
//
// Methods stay where they are, and their class or object tells the collector what they capture.

import {
  bodyOf,
  call,
  declare,
  type Expression,
  forEachChild,
  hasOwnThis,
  id,
  index,
  isResumable,
  lineOf,
  list,
  located,
  mapChildren,
  type Node,
  statement,
  str,
  type T,
  t,
  withOwnCopies,
} from "./ast.ts";
import { bodyName } from "./intrinsics.ts";
import { makeResumable } from "./resumable/emit.ts";
import type { Binding, Owner } from "./scopes.ts";
import type { Storage } from "./storage.ts";
import type { Unit } from "./unit.ts";

type FunctionValue = T.FunctionExpression | T.ArrowFunctionExpression;

export function convertClosures(unit: Unit, storage: Storage): void {
  const closures = new Closures(unit, storage);
  const visit = (node: Node, parent: Node): Node => {
    mapChildren(node, (child) => visit(child, node));
    if (node.type === "ClassExpression") return closures.convertClass(node);
    if (node.type === "ObjectExpression") return closures.convertObject(node);
    const isValue = node.type === "FunctionExpression" || node.type === "ArrowFunctionExpression";
    return isValue && !unit.plain.has(node) && storage.scopes.ownerOf.has(node)
      ? located(closures.convertFunction(node, parent), node)
      : node;
  };
  visit(unit.program, unit.program);
}

class Closures {
  constructor(
    private readonly unit: Unit,
    private readonly storage: Storage,
  ) {}

  private capturesOf(node: Node): Binding[] {
    return [...((this.storage.scopes.ownerOf.get(node) as Owner | undefined)?.captures ?? [])];
  }

  convertFunction(fn: FunctionValue, parent: Node): Expression {
    const { unit } = this;
    const isStatic = unit.statics.has(fn);
    const captures = isStatic ? [] : this.capturesOf(fn).map(({ name }) => name);
    const name = unit.names.get(fn) ?? "";
    const number = unit.addCode({
      name,
      title: unit.titles.get(fn) ?? name,
      line: lineOf(fn),
      arity: unit.arities.get(fn) ?? 0,
      captures: captures.map((capture) => unit.sourceName(capture)),
    });
    const code = (): Expression => unit.code(number);
    const values = (): T.Identifier[] => captures.map(id);
    const isLocal = !isStatic && needsItsClass(fn);

    if (isResumable(fn)) {
      bodyOf(fn);
      const body = makeResumable(unit, fn, { code: number, captures, isLocal });
      if (isLocal) return unit.callHelper("asyncClosure", code(), list(values()), body);
      const defined = unit.callHelper("defineBody", code(), body);
      if (isStatic && unit.methods.has(fn)) return unit.callHelper("staticAsync", code(), defined);
      const variable = parent.type === "VariableDeclarator" && isStatic ? (parent.id as T.Identifier).name : undefined;
      unit.hoisted.push(
        variable === undefined ? statement(defined) : declare("const", id(bodyName(unit, variable)), defined),
      );
      return isStatic
        ? unit.callHelper("staticAsync", code())
        : unit.callHelper("asyncClosure", code(), list(values()));
    }
    const named = this.named(fn, name);
    if (isStatic) return unit.callHelper("defineStatic", named, code());
    const stamped = unit.callHelper("stamp", named, code(), list(values()));
    if (isLocal) return withOwnCopies(captures, stamped);
    const factory = unit.fresh("make");
    unit.hoisted.push(
      declare(
        "const",
        id(factory),
        unit.callHelper("defineFactory", code(), t.arrowFunctionExpression(values(), stamped)),
      ),
    );
    return call(id(factory), ...values());
  }

  /** As a property of an object literal, a function or class gets its name. */
  private named(node: FunctionValue | T.ClassExpression, name: string): Expression {
    const key = name === "__proto__" ? t.templateLiteral([t.templateElement({ raw: name })], []) : str(name);
    const isComputed = key.type !== "StringLiteral";
    let property: T.ObjectMember = t.objectProperty(key, node, isComputed);
    if (node.type === "FunctionExpression" && this.unit.methods.has(node)) {
      property = located(
        t.objectMethod("method", key, node.params, node.body, isComputed, node.generator, node.async),
        node,
      );
    } else if (name === "" || (node as T.FunctionExpression).id) return node;
    return index(t.objectExpression([property]), str(name));
  }

  private capturedByMembers(members: Node[], outside: (binding: Binding) => boolean): string[] {
    return [...new Set(members.flatMap((member) => this.capturesOf(member)).filter(outside))].map(({ name }) => name);
  }

  convertClass(node: T.ClassExpression): Expression {
    const { unit } = this;
    const captures = this.capturedByMembers(node.body.body, (binding) => binding.scope !== node);
    if (captures.length > 0) {
      unit.capturing.set(node, captures);
      node.body.body.unshift(
        t.staticBlock([statement(unit.callHelper("captures", t.thisExpression(), list(captures.map(id))))]),
      );
    }
    return this.named(node, unit.names.get(node) ?? "");
  }

  convertObject(node: T.ObjectExpression): Expression {
    const methods = node.properties.filter((property) => property.type === "ObjectMethod");
    const captures = this.capturedByMembers(methods, () => true);
    if (captures.length === 0) return node;
    this.unit.capturing.set(node, captures);
    return this.unit.callHelper("captures", node, list(captures.map(id)));
  }
}

/** Whether a function uses a private name or a `super` of a class or object around it. */
function needsItsClass(fn: FunctionValue): boolean {
  let found = false;
  const visit = (node: Node, declared: string[], ownsSuper: boolean): void => {
    found ||= node.type === "Super" ? !ownsSuper : node.type === "PrivateName" && !declared.includes(node.id.name);
    const members = node.type === "ClassBody" ? node.body : [];
    const names = members.flatMap((member) =>
      "key" in member && member.key.type === "PrivateName" ? [member.key.id.name] : [],
    );
    const inner = names.length > 0 ? [...declared, ...names] : declared;
    forEachChild(node, (child, key) => found || visit(child, inner, ownsSuper || hasOwnThis(node, key)));
  };
  visit(fn, [], false);
  return found;
}
