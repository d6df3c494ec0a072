// Lets the runtime see into every function. A function is one of three kinds:
//
//   static   Each thread has exactly one, so it travels as its number.
//   lifted   It moves into a factory at the top of the module, which takes the values that it
//            captures. Any thread can rebuild it from those.
//   local    It uses private names, `super` or a class that is not made yet, so it must stay inside
//            its class, and on its thread.
//
// Methods stay where they are, and their class or object tells the collector what they capture.

import {
  bodyOf,
  call,
  classHead,
  contains,
  declare,
  type Expression,
  forEachChild,
  hasOwnThis,
  id,
  index,
  isField,
  isResumable,
  lineOf,
  list,
  located,
  mapChildren,
  type Node,
  nothing,
  num,
  statement,
  str,
  type T,
  t,
  walk,
  withOwnCopies,
} from "../ast.ts";
import { copyPlan, primitivesOf } from "../loops/records.ts";
import { CALLER_SLOT } from "../output.ts";
import { makeResumable } from "../resumable/function.ts";
import { type Binding, declarationOf, type Owner } from "../scopes.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";
import { bodyName } from "./intrinsics.ts";
import { deservesTwin, endsInCall, handBackCalls } from "./tail-calls.ts";

type FunctionValue = T.FunctionExpression | T.ArrowFunctionExpression;

export function convertClosures(unit: Unit, storage: Storage): void {
  const closures = new Closures(unit, storage);
  const visit = (node: Node, parent: Node): Node => {
    if (node.type === "ClassExpression") closures.keepHeadInPlace(node);
    mapChildren(node, (child) => visit(child, node));
    if (node.type === "ClassExpression") return closures.convertClass(node);
    if (node.type === "ObjectExpression") return closures.convertObject(node);
    if (node.type === "CallExpression") return closures.startInPlace(node);
    const isValue = node.type === "FunctionExpression" || node.type === "ArrowFunctionExpression";
    if (!isValue || !storage.scopes.ownerOf.has(node)) return node;
    return unit.plain.has(node) ? closures.keepPlain(node) : located(closures.convertFunction(node, parent), node);
  };
  visit(unit.program, unit.program);
}

class Closures {
  /** By function or member: the names of classes that it uses, and that have no value yet when it is made. */
  private readonly unfinished = new Map<Node, Set<Binding>>();
  /** The values that wait for the name of their computed key. */
  private readonly unnamed = new Set<Node | null | undefined>();

  constructor(
    private readonly unit: Unit,
    private readonly storage: Storage,
  ) {}

  private capturesOf(node: Node): Binding[] {
    const captures = [...((this.storage.scopes.ownerOf.get(node) as Owner | undefined)?.captures ?? [])];
    return captures.filter((binding) => !this.unfinished.get(node)?.has(binding));
  }

  /** A function in a class's `extends` or keys cannot capture the class. It stays where JavaScript finds that later. */
  keepHeadInPlace(node: T.ClassExpression): void {
    const { bindingOf, ownerOf } = this.storage.scopes;
    const own = node.id ? bindingOf.get(node.id) : undefined;
    if (own === undefined) return;
    for (const part of classHead(node)) {
      walk(part, (inner) => {
        if (ownerOf.get(inner)?.captures.has(own))
          this.unfinished.set(inner, (this.unfinished.get(inner) ?? new Set()).add(own));
      });
    }
  }

  keepPlain(fn: FunctionValue): Expression {
    const captures = this.capturesOf(fn).map(({ name }) => name);
    if (captures.length > 0) this.unit.capturing.set(fn, captures);
    return fn;
  }

  convertFunction(fn: FunctionValue, parent: Node): Expression {
    const { unit } = this;
    const isStatic = unit.statics.has(fn);
    const captures = isStatic ? [] : this.capturesOf(fn).map(({ name }) => name);
    const name = unit.names.get(fn) ?? "";
    const isNamedByKey = unit.namedByKey.has(fn);
    const holder = unit.loops.holders.get(fn);
    const callerSlot = holder?.escapes ? holder.slot : undefined;
    // A method is rebuilt around its body before its records are written.
    if (holder !== undefined) bodyOf(fn);
    const number = unit.addCode({
      name,
      title: unit.titles.get(fn) ?? name,
      line: lineOf(fn),
      arity: unit.arities.get(fn) ?? 0,
      captures: [...captures.map((capture) => unit.sourceName(capture)), ...(isNamedByKey ? ["name"] : [])],
      isNamedByKey,
      declarations: this.declarationsIn(fn),
      watchesArguments: unit.watchingArguments.has(fn) || undefined,
      readParameters: unit.readParameters.get(fn),
      callerSlot,
      isMarked: (callerSlot === CALLER_SLOT && !unit.started.has(fn)) || undefined,
    });
    const converted = this.build(fn, parent, number, captures);
    if (isNamedByKey) this.unnamed.add(converted);
    return converted;
  }

  /** `go(async () => {})` needs no function object, only what that would be made from. */
  startInPlace(node: T.CallExpression): Expression {
    const isHelper = (call: Node, name: string): call is T.CallExpression =>
      t.isCallExpression(call) && t.isIdentifier(call.callee, { name: this.unit.own(name).name });
    const name = ["go", "spawn"].find((starter) => isHelper(node, starter));
    const [site, fn, args] = node.arguments;
    if (name === undefined || !isHelper(fn, "startedClosure")) return node;
    node.callee = located(this.unit.helper(`${name}Closure`), node.callee);
    node.arguments = [site, ...fn.arguments, args];
    return node;
  }

  private declarationsIn(fn: FunctionValue): [string, number][] {
    const own = isResumable(fn) ? (this.storage.scopes.ownerOf.get(fn) as Owner).bindings : [];
    return [...this.capturesOf(fn), ...own].flatMap((binding): [string, number][] => {
      const line = lineOf(declarationOf(binding) ?? { loc: null });
      return line === 0 || this.storage.isPrimitive(declarationOf(binding) as Node)
        ? []
        : [[this.unit.sourceName(binding.name), line]];
    });
  }

  private defineTwin(fn: FunctionValue, number: number, captures: string[]): void {
    const { unit } = this;
    const twin = t.cloneNode(fn);
    copyPlan(unit.loops, fn, twin);
    handBackCalls(unit, twin, fn);
    const make = t.arrowFunctionExpression(captures.map(id), this.named(twin, unit.codes[number].name));
    this.hoist(fn, statement(unit.callHelper("defineTwin", unit.code(number), make)));
  }

  /** A short function shares its line with what defines it, and a profile knows only the line. */
  private hoist(fn: Node, definition: T.Statement): void {
    this.unit.hoisted.push(located(definition, fn));
  }

  private build(fn: FunctionValue, parent: Node, number: number, captures: string[]): Expression {
    const { unit } = this;
    const { name, isNamedByKey } = unit.codes[number];
    const isStatic = unit.statics.has(fn);
    const code = (): Expression => unit.code(number);
    const values = (last = nothing()): Expression[] => [...captures.map(id), ...(isNamedByKey ? [last] : [])];
    const isLocal = !isStatic && (needsItsClass(fn) || this.unfinished.has(fn));

    if (isResumable(fn)) {
      bodyOf(fn);
      const holder = unit.loops.holders.get(fn);
      const primitives = holder && primitivesOf(unit, this.storage, holder);
      const { body, entry } = makeResumable(unit, fn, {
        code: number,
        captures,
        isLocal,
        primitives,
        shown: unit.shown.get(fn),
      });
      if (isLocal) return unit.callHelper("asyncClosure", code(), list(values()), body);
      const variable = parent.type === "VariableDeclarator" && isStatic ? (parent.id as T.Identifier).name : undefined;
      const forCalls =
        entry === undefined
          ? []
          : [variable === undefined ? entry : this.withTwin(entry, number, bodyName(unit, variable))];
      const defined = unit.callHelper("defineBody", code(), body, ...forCalls);
      if (isStatic && unit.methods.has(fn)) return unit.callHelper("staticAsync", code(), defined);
      this.hoist(
        fn,
        variable === undefined ? statement(defined) : declare("const", id(bodyName(unit, variable)), defined),
      );
      return isStatic
        ? unit.callHelper("staticAsync", code())
        : unit.callHelper(unit.started.has(fn) ? "startedClosure" : "asyncClosure", code(), list(values()));
    }
    if (unit.started.has(fn) && !(fn as T.FunctionExpression).id && endsInCall(unit, fn)) handBackCalls(unit, fn);
    else if (!isLocal && deservesTwin(unit, fn, parent)) this.defineTwin(fn, number, captures);
    const named = this.named(fn, name);
    if (isStatic) return unit.callHelper("defineStatic", named, code());
    const stamp = (held: Expression[]): Expression =>
      unit.callHelper(isNamedByKey ? "stampNamed" : "stamp", named, code(), list(held));
    if (isLocal) return withOwnCopies(captures, stamp(values()));
    const params = (): T.Identifier[] => values(unit.own("name")) as T.Identifier[];
    const factory = unit.fresh("make");
    this.hoist(
      fn,
      declare(
        "const",
        id(factory),
        unit.callHelper("defineFactory", code(), t.arrowFunctionExpression(params(), stamp(params()))),
      ),
    );
    return call(id(factory), ...values());
  }

  /** V8 inlines no function into itself. So a body that calls itself gets a twin, and the two call each other. */
  private withTwin(entry: T.FunctionExpression, number: number, own: string): T.FunctionExpression {
    const { unit } = this;
    if (!contains(entry, (node) => t.isIdentifier(node, { name: own }))) return entry;
    const twin = unit.fresh("twin");
    const first = t.cloneNode(entry);
    walk(first, (node) => {
      if (node.type === "Identifier" && node.name === own) node.name = twin;
    });
    this.hoist(entry, declare("const", id(twin), unit.callHelper("titled", unit.code(number), entry)));
    return first;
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
    } else if ((node as T.FunctionExpression).id) return node;
    else if (name === "") return t.isClass(node) ? t.sequenceExpression([num(0), node]) : node;
    return index(t.objectExpression([property]), str(name));
  }

  private capturedByMembers(members: Node[], outside: (binding: Binding) => boolean): string[] {
    return [...new Set(members.flatMap((member) => this.capturesOf(member)).filter(outside))].map(({ name }) => name);
  }

  convertClass(node: T.ClassExpression): Expression {
    const { unit } = this;
    const captures = this.capturedByMembers(node.body.body, (binding) => binding.scope !== node);
    const { body } = node.body;
    if (captures.length > 0)
      body.unshift(t.staticBlock([statement(unit.callHelper("captures", t.thisExpression(), list(captures.map(id))))]));
    node.body.body = body.flatMap((member) => {
      if (!isField(member) || !this.unnamed.has(member.value)) return [member];
      const naming = unit.callHelper("nameByKeys", t.thisExpression());
      return [member, t.classPrivateProperty(t.privateName(id(unit.fresh("named"))), naming, null, member.static)];
    });
    // Under a computed key it stays bare, and JavaScript names it.
    const named = unit.namedByKey.has(node) ? node : this.named(node, unit.names.get(node) ?? "");
    if (captures.length > 0) unit.capturing.set(named, captures);
    return named;
  }

  convertObject(node: T.ObjectExpression): Expression {
    const { unit } = this;
    const methods = node.properties.filter((property) => property.type === "ObjectMethod");
    const properties = node.properties.filter((property) => property.type === "ObjectProperty");
    const classes = properties.filter(({ value }) => t.isClass(value) && unit.namedByKey.has(value));
    const captures = this.capturedByMembers(methods, () => true);
    const copied = new Set(captures);
    // An await takes the literal apart. Otherwise the copies of what its classes capture are made around the whole.
    const isTakenApart = classes.length > 0 && contains(node, t.isAwaitExpression);
    for (const property of classes) {
      if (isTakenApart) {
        property.value = unit.callHelper("awaitingName", property.value as Expression);
        this.unnamed.add(property.value);
      } else {
        for (const name of unit.capturing.get(property.value) ?? []) copied.add(name);
        unit.capturing.delete(property.value);
      }
    }
    if (copied.size > 0) unit.capturing.set(node, [...copied]);
    const named = properties.some(({ value }) => this.unnamed.has(value)) ? unit.callHelper("nameByKeys", node) : node;
    return captures.length === 0 ? named : unit.callHelper("captures", named, list(captures.map(id)));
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
