// Which parts of an expression's value are new objects that nothing else has seen.

import { contains, type Expression, keyName, type Node, type T, t } from "../ast.ts";
import type { Freshness } from "../output.ts";
import type { Storage } from "../storage.ts";
import { methodName } from "./syntax.ts";

/** They give their receiver, which is as fresh as it was, unless a callback has kept an item. */
const IN_PLACE = /^(fill|sort|reverse)$/;
const COPYING = /^(split|slice|filter|map|concat|toSorted|toReversed)$/;
const SHALLOW: Freshness = {};

export class FreshParts {
  /** The calls that make a new array only if their receiver is a string or an array, which the source does not show. */
  readonly unsure: T.MemberExpression[] = [];

  constructor(
    private readonly storage: Storage,
    private readonly root: Node,
  ) {}

  /** Zero if the value itself may be known elsewhere. */
  of(node: Node | null | undefined): Freshness {
    if (node?.type === "ObjectExpression") return this.object(node);
    if (node?.type === "ArrayExpression") {
      const spread = node.elements.findIndex((item) => item?.type === "SpreadElement");
      const parts = node.elements.slice(0, spread < 0 ? undefined : spread).map((item) => this.of(item));
      return this.isAllLiteral(node)
        ? 1
        : { parts: parts.flatMap((part, i) => (part === 0 ? [] : [[String(i), part]])) };
    }
    if (node?.type === "NewExpression")
      return this.isGlobal(node.callee, /^(Array|Map|Set)$/) ? this.collection(node) : 0;
    return node?.type === "CallExpression" ? this.call(node) : 0;
  }

  private isGlobal(node: Node, name: RegExp): boolean {
    return node.type === "Identifier" && name.test(node.name) && this.storage.isGlobal(node);
  }

  private isAllLiteral(node: Node | null): boolean {
    if (node?.type === "ArrayExpression") return node.elements.every((item) => this.isAllLiteral(item));
    if (node?.type !== "ObjectExpression") return node === null || this.storage.isPrimitive(node);
    return node.properties.every((part) => part.type === "ObjectProperty" && this.isAllLiteral(part.value));
  }

  private collection({ arguments: [items] }: T.NewExpression): Freshness {
    return items === undefined || this.isAllLiteral(items) ? 1 : SHALLOW;
  }

  private object(node: T.ObjectExpression): Freshness {
    if (this.isAllLiteral(node)) return 1;
    const parts = new Map<string, Freshness>();
    for (const property of node.properties) {
      if (property.type === "ObjectMethod") return 0;
      const name = property.type === "ObjectProperty" ? keyName(property) : undefined;
      // A spread or a computed key may replace any of those before it.
      if (name === undefined) parts.clear();
      else parts.set(name, this.of((property as T.ObjectProperty).value));
    }
    return { parts: [...parts].filter(([, part]) => part !== 0) };
  }

  private call(node: T.CallExpression): Freshness {
    const args = node.arguments;
    const isAlone = args.length === 1 && t.isExpression(args[0]);
    if (this.isGlobal(node.callee, /^structuredClone$/)) return isAlone ? 1 : 0;
    if (this.isGlobal(node.callee, /^Array$/)) return SHALLOW;
    const method = methodName(node) ?? "";
    const callee = node.callee as T.MemberExpression;
    if (method === "" || callee.object.type === "Super" || args.some((arg) => !t.isExpression(arg))) return 0;
    if (this.isGlobal(callee.object, /^JSON$/)) return method === "parse" && isAlone ? 1 : 0;
    if (this.isGlobal(callee.object, /^Array$/)) return method === "from" ? this.mappedBy(args[1]) : 0;
    if (this.isGlobal(callee.object, /^Object$/))
      return method === "entries" ? { each: SHALLOW } : /^(keys|values|fromEntries)$/.test(method) ? SHALLOW : 0;
    if (IN_PLACE.test(method)) return this.isArray(callee.object) ? SHALLOW : 0;
    if (!COPYING.test(method) || (method === "split" && !this.isSeparator(args[0]))) return 0;
    if (!this.isArray(callee.object) && !this.mayCheck(callee)) return 0;
    return method === "map" ? this.mappedBy(args[0]) : SHALLOW;
  }

  private isArray(node: Node): boolean {
    const isObject =
      node.type === "ObjectExpression" ||
      (node.type === "NewExpression" && !t.isIdentifier(node.callee, { name: "Array" }));
    const mayBeOther =
      /^(parse|fromEntries)$/.test(methodName(node) ?? "") ||
      t.isIdentifier((node as T.CallExpression).callee, { name: "structuredClone" });
    return !isObject && !mayBeOther && this.of(node) !== 0;
  }

  /** Any other object may have a method that does the splitting. */
  private isSeparator(node: Node | undefined): boolean {
    return node === undefined || node.type === "RegExpLiteral" || this.storage.isPrimitive(node);
  }

  /** The verdict on a receiver stays on its thread, so the goroutine must not move before the whole value is made. */
  private mayCheck(callee: T.MemberExpression): boolean {
    const awaitsLater = contains(
      this.root,
      (node) => t.isAwaitExpression(node) && !contains(callee.object, (inner) => inner === node),
    );
    if (!awaitsLater) this.unsure.push(callee);
    return !awaitsLater;
  }

  private mappedBy(fn: Node | undefined): Freshness {
    if (fn?.type !== "ArrowFunctionExpression" || fn.async) return SHALLOW;
    const { body } = fn;
    if (body.type !== "BlockStatement") return { each: this.of(body) };
    const last = body.body.at(-1);
    const hasOneExit =
      last?.type === "ReturnStatement" && !contains(body, (node) => t.isReturnStatement(node) && node !== last);
    return hasOneExit ? { each: this.of(last.argument as Expression) } : SHALLOW;
  }
}
