// Expressions that need the runtime's help, or that can do without some of it: comparisons of
// handles, `go`, `select`, large slices, and calls whose callee the compiler knows.

import {
  and,
  contains,
  declare,
  type Expression,
  equals,
  id,
  isDeferred,
  isResumable,
  keyName,
  lineOf,
  list,
  located,
  mapChildren,
  type Node,
  not,
  num,
  or,
  str,
  type T,
  t,
} from "../ast.ts";
import { startsIndirectly } from "../starts.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";

const ITEM_BYTES: Record<string, number> = { bytes: 1, i32: 4, f64: 8 };

interface Place {
  resumable: boolean;
  functionName: string;
}

function titleOf(unit: Unit, fn: Node, outer: string): string {
  return unit.titles.get(fn) ?? (unit.names.get(fn) || `${outer}.func`);
}

export function bodyName(unit: Unit, name: string): string {
  return `${unit.prefix}async_${name}`;
}

/** Only the first thread to read stdin gets any of it. */
function readsStdinAsText(node: T.CallExpression): boolean {
  const nameOf = (callee: Node): string | undefined =>
    keyName(callee.type === "MemberExpression" ? { key: callee.property, computed: callee.computed } : { key: callee });
  const isConversion = node.callee.type === "MemberExpression" && nameOf(node.callee) === "toString";
  const read = isConversion ? (node.callee as T.MemberExpression).object : node;
  if (read.type !== "CallExpression" || nameOf(read.callee) !== "readFileSync") return false;
  const [file, encoding] = read.arguments;
  if (file === undefined || isConversion === (encoding !== undefined)) return false;
  const isStdin = t.isNumericLiteral(file, { value: 0 }) || t.isStringLiteral(file, { value: "/dev/stdin" });
  return isStdin || t.matchesPattern(file, "process.stdin.fd");
}

export function applyIntrinsics(unit: Unit, storage: Storage): void {
  const intrinsics = new Intrinsics(unit, storage);
  const visit = (node: Node, place: Place): Node => {
    if (t.isFunction(node))
      unit.titles.set(node, unit.plain.has(node) ? place.functionName : titleOf(unit, node, place.functionName));
    const inner = { resumable: isResumable(node), functionName: unit.titles.get(node) ?? place.functionName };
    mapChildren(node, (child, key) => visit(child, isDeferred(node, key) ? inner : place));
    const replacement = intrinsics.replace(node, place);
    return replacement === undefined ? node : located(replacement, node);
  };
  visit(unit.program, { resumable: false, functionName: "init" });
}

class Intrinsics {
  constructor(
    private readonly unit: Unit,
    private readonly storage: Storage,
  ) {}

  replace(node: Node, place: Place): Node | undefined {
    const { unit } = this;
    switch (node.type) {
      case "ReturnStatement":
        if (node.argument && this.storage.isPrimitive(node.argument)) unit.synchronous.add(node);
        else if (place.resumable) this.notePrimitiveSides(node.argument);
        return undefined;
      case "BinaryExpression":
        return this.comparison(node);
      case "SwitchStatement":
        return this.canonicalCases(node);
      case "CallExpression":
        if (place.functionName === "init" && readsStdinAsText(node)) return unit.once("stdin", node);
        return this.call(node, place);
      case "NewExpression":
        if (place.resumable && this.storage.gortExport(node.callee) === "Slice") this.waitForRoom(node, 4);
        return undefined;
      case "AwaitExpression":
        return place.resumable ? this.select(node) : undefined;
      case "ThrowStatement":
        if (node.loc && node.argument.type !== "NewExpression") {
          const helper = this.isCaught(node.argument) ? "rethrowing" : "throwing";
          node.argument = located(unit.callHelper(helper, node.argument), node);
        }
        return undefined;
      default:
        return undefined;
    }
  }

  private notePrimitiveSides(value: Expression | null | undefined): void {
    if (value?.type === "ConditionalExpression") {
      this.notePrimitiveSides(value.consequent);
      this.notePrimitiveSides(value.alternate);
    } else if (value && this.storage.isPrimitive(value)) this.synchronous(value);
  }

  private isCaught(node: Node): boolean {
    const value = this.storage.valueOf(this.storage.scopes.bindingOf.get(node));
    return value?.type === "Identifier" && this.storage.scopes.bindingOf.get(value)?.scope.type === "CatchClause";
  }

  private comparison(node: T.BinaryExpression): Expression | undefined {
    const { operator, right } = node;
    const left = node.left as Expression;
    if (!/^[=!]==?$/.test(operator) || this.storage.isPrimitive(left) || this.storage.isPrimitive(right))
      return undefined;
    const isStrict = operator.length === 3;
    const again = (operand: Expression): Expression | undefined => this.storage.repeat(operand);
    const [type, a, b] = [again(left), again(left), again(right)];
    // Written out, the comparison keeps type feedback of its own.
    const same =
      type && a && b && isStrict
        ? or(
            equals(left, right),
            and(equals(t.unaryExpression("typeof", type), str("object")), this.unit.callHelper("alias", a, b)),
          )
        : this.unit.callHelper(isStrict ? "same" : "looselySame", left, right);
    return operator.startsWith("!") ? not(same) : same;
  }

  private canonicalCases(node: T.SwitchStatement): undefined {
    const objects = node.cases.filter(({ test }) => test && !this.storage.isPrimitive(test));
    if (objects.length === 0 || this.storage.isPrimitive(node.discriminant)) return;
    node.discriminant = this.unit.callHelper("canonical", node.discriminant);
    for (const clause of objects) clause.test = this.unit.callHelper("canonical", clause.test as Expression);
  }

  private call(node: T.CallExpression, place: Place): Expression | undefined {
    const { unit, storage } = this;
    const { callee } = node;
    const args = node.arguments as Expression[];
    const name = storage.gortExport(callee);
    if ((name === "go" || name === "spawn") && t.isExpression(args[0])) {
      unit.started.add(args[0]);
      return this.synchronous(unit.callHelper(name, this.siteOf(node, place), args[0], list(args.slice(1))));
    }
    if (startsIndirectly(storage, node)) this.passSite(node, place);
    if (name === "trySelect")
      return this.withVisibleCases(node, (names, cases) =>
        this.synchronous(unit.callHelper("trySelect", names(), cases)),
      );
    if (callee.type === "MemberExpression") return this.methodCall(node, callee, place);
    const binding = storage.scopes.bindingOf.get(callee);
    const known = storage.valueOf(binding);
    if (place.resumable && known !== undefined && isResumable(known) && unit.statics.has(known)) {
      unit.knownBodies.set(node, bodyName(unit, (callee as T.Identifier).name));
    }
    return undefined;
  }

  private siteOf(start: T.CallExpression, { functionName }: Place): Expression {
    return this.unit.addSite({ code: -1, index: 0, functionName, line: lineOf(start), names: [] });
  }

  /** The callee may be any method of that name, so the site cannot be an argument. */
  private passSite(node: T.CallExpression, place: Place): void {
    const passing = (value: Expression): Expression =>
      this.unit.callHelper("startingAt", this.siteOf(node, place), value);
    const last = node.arguments.at(-1);
    if (t.isSpreadElement(last)) last.argument = passing(last.argument);
    else if (t.isExpression(last)) node.arguments.splice(-1, 1, passing(last));
  }

  private methodCall(node: T.CallExpression, callee: T.MemberExpression, place: Place): undefined {
    const { unit, storage } = this;
    const method = callee.computed ? "" : (callee.property as T.Identifier).name;
    if (place.resumable && storage.gortExport(callee.object) === "Slice" && Object.hasOwn(ITEM_BYTES, method))
      this.waitForRoom(node, ITEM_BYTES[method]);
    const isBuiltIn = storage.isBuiltIn(callee.object) && !t.isIdentifier(callee.object, { name: "undefined" });
    const isFixed = isBuiltIn || this.isPackage(callee.object);
    if (isFixed && !callee.computed) unit.stable.add(callee);
  }

  private isPackage(node: Node): boolean {
    const binding = this.storage.scopes.bindingOf.get(node);
    const imported = binding?.kind === "import" ? this.unit.imported.get(binding.name) : undefined;
    return imported !== undefined && this.unit.imports[imported.source].specifier.startsWith("node:");
  }

  private synchronous(node: Expression): Expression {
    this.unit.synchronous.add(node);
    return node;
  }

  private waitForRoom(node: T.CallExpression | T.NewExpression, itemBytes: number): void {
    const [length] = node.arguments;
    if (!t.isExpression(length) || (length.type === "NumericLiteral" && length.value < 1e5)) return;
    const check = this.unit.callHelper("roomFor", this.unit.own("depth"), length, num(itemBytes));
    this.unit.direct.set(check, "silent");
    node.arguments[0] = located(t.awaitExpression(check), node);
  }

  private select(node: T.AwaitExpression): Expression | undefined {
    const { unit } = this;
    if (node.argument.type !== "CallExpression" || this.storage.gortExport(node.argument.callee) !== "select")
      return undefined;
    return this.withVisibleCases(node.argument, (names, cases) => {
      const hasTimeout = !contains(cases, t.isAwaitExpression) && this.deferTimeout(cases);
      node.argument = located(unit.callHelper(hasTimeout ? "selectWithTimeout" : "select", names(), cases), node);
      unit.direct.set(node.argument, "await");
      return unit.callHelper("nameCase", node, names());
    });
  }

  /** Nothing else can have the channel of an `after` that is a case, so its timer is needed only while the select waits. */
  private deferTimeout({ elements }: T.ArrayExpression): boolean {
    const timeout = elements.find(
      (value) => value?.type === "CallExpression" && this.storage.gortExport(value.callee) === "after",
    ) as T.CallExpression | undefined;
    if (timeout !== undefined) timeout.callee = located(this.unit.helper("timeout"), timeout.callee);
    return timeout !== undefined;
  }

  /** Where the cases are an object literal with plain keys, the object itself is never made. */
  private withVisibleCases(
    node: T.CallExpression,
    build: (names: () => Expression, cases: T.ArrayExpression) => Expression,
  ): Expression | undefined {
    const [cases] = node.arguments;
    if (node.arguments.length !== 1 || cases.type !== "ObjectExpression") return undefined;
    const keys = cases.properties.map((property) =>
      property.type === "ObjectProperty" ? keyName(property) : undefined,
    );
    if (keys.includes(undefined) || keys.includes("__proto__") || new Set(keys).size < keys.length) return undefined;
    const names = this.unit.fresh("cases");
    this.unit.hoisted.push(declare("const", id(names), list((keys as string[]).map(str))));
    return build(
      () => id(names),
      list(cases.properties.map((property) => (property as T.ObjectProperty).value as Expression)),
    );
  }
}
