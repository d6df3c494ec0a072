// Turns plain data into shared data. It first finds all that the value leads to, so that nothing is
// allocated for a value that is refused, and neither step recurses. No safepoint comes in between, so
// the new objects need neither handles nor barriers.

import { setRef } from "../../heap/barrier.ts";
import { ABSENT, NULL } from "../../heap/word.ts";
import { setFloat } from "../../mem/memory.ts";
import type { Word } from "../../mem/struct.ts";
import { type AnyFunction, closureOf } from "../code.ts";
import { hashOfString } from "../containers/keys.ts";
import { append, newTable, TABLE_TYPES, Table } from "../containers/table.ts";
import { hasPrivateMembers } from "../copy/error-classes.ts";
import {
  describePath,
  describeValue,
  hasMoreThanItems,
  isBinary,
  isCopiedWhole,
  isMap,
  isSet,
  plainPrototypeOf,
} from "../copy/format.ts";
import { decode, encode, encodeNumber, staticWord } from "../encoding.ts";
import { addressOf, Handle } from "../handle.ts";
import { FIRST_PROGRAM_ID } from "../numbering.ts";
import { describeObstacle, encodePortable, findObstacle } from "../portability.ts";
import { shareBinaries } from "./binaries.ts";
import { nameWord } from "./fields.ts";
import { ensureProperties, initItem, List, newList } from "./list.ts";
import { checkKey, hashOfMember } from "./members.ts";
import { ensureOrigin } from "./origin.ts";
import { PRIVATES_KEY, privatesReaders, readPrivates } from "./privates.ts";
import { addressIn, viewOf } from "./view.ts";

type Step = string | number;

interface Node {
  original: object;
  parent: Node | undefined;
  step: Step;
  kind: "Array" | "Object" | "Map" | "Set" | "binary";
  /** An array's items, a Set's members, or a Map's keys and values in turn. */
  items: unknown[];
  /** The keys of its properties, and their values. */
  keys: string[];
  values: unknown[];
  class: Word;
  word: Word;
}

const HOLE = Symbol("hole");
const NOTHING: never[] = [];
const KEEP_OUTSIDE = "Keep that outside, in a local variable or a threadLocal.";

class Importer {
  private readonly nodes = new Map<unknown, Node>();

  constructor(private readonly where: string) {}

  /** Throws for what cannot be shared, among the first `limit` objects. */
  survey(roots: unknown[], limit = Infinity): void {
    for (const [i, root] of roots.entries()) this.find(root, undefined, roots.length > 1 ? i : "");
    let count = 0;
    for (const node of this.nodes.values()) if (++count < limit) this.read(node);
  }

  wordsFor(roots: unknown[]): Word[] {
    this.survey(roots);
    const binaries: Node[] = [];
    for (const node of this.nodes.values()) {
      if (node.kind === "binary") binaries.push(node);
      else node.word = allocateFor(node);
    }
    if (binaries.length > 0)
      for (const [i, shared] of shareBinaries(binaries.map(({ original }) => original)).entries())
        binaries[i].word = encodePortable(shared);
    for (const node of this.nodes.values()) if (node.kind !== "binary") this.fill(node);
    return roots.map((root) => this.wordOf(root));
  }

  private find(value: unknown, parent: Node | undefined, step: Step): void {
    if (value === HOLE || (Object(value) !== value && typeof value !== "symbol") || this.nodes.has(value)) return;
    const obstacle = findObstacle(value, "onPurpose");
    if (obstacle === undefined || isCopiedWhole(value)) return;
    if (typeof value !== "object" || value instanceof Handle || viewOf(value as object) !== undefined)
      this.refuse(parent, step, describeObstacle(obstacle, describeValue), cureFor(value));
    const original = value as object;
    const node: Node = {
      original,
      parent,
      step,
      kind: kindOf(original),
      items: NOTHING,
      keys: NOTHING,
      values: NOTHING,
      class: ABSENT,
      word: ABSENT,
    };
    if (node.kind === "Object") node.class = this.classOf(node);
    this.nodes.set(value, node);
  }

  private classOf({ original, parent, step }: Node): Word {
    const plain = plainPrototypeOf(original);
    if (plain !== undefined) return plain === null ? NULL : ABSENT;
    const prototype = Object.getPrototypeOf(original);
    for (let holder = prototype; holder !== Object.prototype; holder = Object.getPrototypeOf(holder)) {
      const what = describeValue(original);
      if (holder === null || classNumberOf(holder) === undefined) {
        const which =
          holder === prototype ? "whose class" : `which extends ${holder?.constructor?.name ?? "null"}, and that`;
        this.refuse(
          parent,
          step,
          `${what}, ${which} is not declared at the top level of a program module`,
          KEEP_OUTSIDE,
        );
      }
      if (hasPrivateMembers.has(holder) && !privatesReaders.has(holder))
        this.refuse(
          parent,
          step,
          `${what}, whose class has a #private accessor, or uses a private name with \`?.\` or \`super\``,
          "Use TypeScript's `private` for that one.",
        );
    }
    return staticWord(classNumberOf(prototype) as number);
  }

  private read(node: Node): void {
    const { original, kind } = node;
    if (kind === "binary") return;
    if (kind === "Array") node.items = itemsIn(original as unknown[]);
    else if (kind === "Set") node.items = [...(original as Set<unknown>)];
    else if (kind === "Map") node.items = pairsIn(original as Map<unknown, unknown>);
    for (let i = 0; i < node.items.length; i++) {
      const item = node.items[i];
      if (typeof item === "number") continue;
      const step = kind === "Array" ? i : kind === "Set" ? `item ${i}` : `entry ${i >> 1}`;
      if (kind === "Set" || (kind === "Map" && i % 2 === 0)) checkKey(item);
      this.find(item, node, step);
    }
    if (kind !== "Array" || hasMoreThanItems(original as unknown[])) this.readProperties(node);
    const privates = node.class === ABSENT || node.class === NULL ? undefined : readPrivates(original);
    if (privates === undefined) return;
    node.keys = [...node.keys, PRIVATES_KEY];
    node.values = [...node.values, privates];
    this.find(privates, node, PRIVATES_KEY);
  }

  private readProperties(node: Node): void {
    const { original, kind } = node;
    const own = Reflect.ownKeys(original);
    const keys = kind === "Array" ? own.slice(own.indexOf("length") + 1) : own;
    if (keys.length === 0) return;
    node.keys = keys as string[];
    node.values = keys.map((key) => {
      const { value, enumerable, writable } = Object.getOwnPropertyDescriptor(original, key) as PropertyDescriptor;
      const refuse = (what: string, cure: string): never => this.refuse(node, String(key), what, cure);
      if (typeof key === "symbol") refuse("a property with a symbol as its key", "Use a string.");
      if (writable === undefined) refuse("a getter or setter", "Declare it in a class, or make it a method.");
      if (!enumerable) refuse("a property that is not enumerable", "Assign it as an ordinary one.");
      if (kind === "Map" || kind === "Set") refuse(`a property of a ${kind}`, "Put both in an object.");
      this.find(value, node, key as string);
      return value;
    });
  }

  private fill({ kind, word, items, keys, values }: Node): void {
    if (kind === "Array") for (let i = 0; i < items.length; i++) initItem(word as List, i, this.wordOf(items[i]));
    else {
      for (let i = 0; i < items.length; i += kind === "Map" ? 2 : 1) {
        const key = items[i] === 0 ? 0 : items[i];
        append(word as Table, this.wordOf(key), kind === "Map" ? this.wordOf(items[i + 1]) : NULL, hashOfMember(key));
      }
    }
    if (keys.length === 0) return;
    const table = kind === "Array" ? ensureProperties(word as List) : (word as Table);
    for (let i = 0; i < keys.length; i++)
      append(table, nameWord(keys[i]), this.wordOf(values[i]), hashOfString(keys[i]));
  }

  private wordOf(value: unknown): Word {
    if (value === HOLE) return ABSENT;
    if (typeof value !== "object" || value === null) return encode(value, this.where);
    return (
      this.nodes.get(value)?.word ??
      (findObstacle(value, "onPurpose") === undefined ? encodePortable(value) : encode(value, this.where))
    );
  }

  private refuse(parent: Node | undefined, step: Step, what: string, cure: string): never {
    const steps = [step];
    for (let node = parent; node !== undefined; node = node.parent) steps.unshift(node.step);
    if (steps[0] === "") steps.shift();
    const path = describePath(steps).replace(/\[\0#\]\[(#\S+) [^\]]*\]/g, ".$1");
    throw new TypeError(`cannot share ${this.where}${path}: it is ${what}. ${cure}`);
  }
}

function cureFor(value: unknown): string {
  if (typeof value === "symbol") return "Use a string.";
  return typeof value === "function" && closureOf(value) !== undefined
    ? "Make it a method, or share what it captures first."
    : KEEP_OUTSIDE;
}

function kindOf(object: object): Node["kind"] {
  const prototype = Object.getPrototypeOf(object);
  if (prototype === Array.prototype && Array.isArray(object)) return "Array";
  if (prototype === Map.prototype && isMap(object)) return "Map";
  if (prototype === Set.prototype && isSet(object)) return "Set";
  return isBinary(object) ? "binary" : "Object";
}

function classNumberOf(prototype: object): number | undefined {
  const owner = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value as AnyFunction | undefined;
  const code = typeof owner === "function" && owner.prototype === prototype ? closureOf(owner)?.code : undefined;
  return code?.value !== undefined && code.id >= FIRST_PROGRAM_ID ? code.id : undefined;
}

function itemsIn(array: unknown[]): unknown[] {
  const items: unknown[] = [];
  for (let i = 0; i < array.length; i++) {
    const item = array[i];
    items.push(item === undefined && !(i in array) ? HOLE : item);
  }
  return items;
}

function pairsIn(map: Map<unknown, unknown>): unknown[] {
  const items: unknown[] = [];
  map.forEach((value, key) => {
    items.push(key);
    items.push(value);
  });
  return items;
}

function allocateFor(node: Node): Word {
  const origin = ensureOrigin(node.original);
  if (node.kind === "Array") {
    const list = newList(node.items.length);
    setFloat(list, List.origin, origin);
    return list;
  }
  const kind = node.kind as "Object" | "Map" | "Set";
  const table = newTable(TABLE_TYPES[kind], node.keys.length + node.items.length / (kind === "Map" ? 2 : 1));
  setFloat(table, Table.origin, origin);
  setRef(table, Table.class, node.class);
  return table;
}

/** The plain value that was last stored in shared data on this thread, and what it has become. */
export const lastStore = { original: undefined as unknown, word: ABSENT };

/** The word for a value that is stored in shared data. A TypeError starts from `where`. */
export function sharedWord(value: unknown, where: string): Word {
  if (typeof value === "number") return encodeNumber(value);
  if (typeof value === "object" ? value === null : typeof value !== "function" && typeof value !== "symbol")
    return encode(value, where);
  return compositeWord(value, where);
}

export function sharedWords(items: unknown[]): Word[] {
  if (items.length === 1) return [sharedWord(items[0], "the item")];
  return new Importer("items").wordsFor(items);
}

function compositeWord(value: unknown, where: string): Word {
  const view = typeof value === "object" ? viewOf(value as object) : undefined;
  if (view !== undefined) return addressIn(view) as Word;
  if (value instanceof Handle) return addressOf(value);
  const [word] = new Importer(where).wordsFor([value]);
  lastStore.original = value;
  lastStore.word = word;
  return word;
}

/** The message with which `share` would refuse a value, as far as its first `limit` objects show. */
export function whyUnshareable(value: unknown, limit = 10_000): string | undefined {
  try {
    if (isCopiedWhole(value)) share(value);
    new Importer("the value").survey([value], limit);
    return undefined;
  } catch (error) {
    return String(error);
  }
}

/**
 * A value with the type and contents of `value` that all threads can use and change. `value` itself stays as it is.
 * Plain data inside it is shared too, now and at each later store.
 */
export function share<T>(value: T): T {
  if (findObstacle(value, "onPurpose") === undefined) return value;
  if (isBinary(value)) return shareBinaries([value as object])[0] as T;
  if (isCopiedWhole(value))
    throw new TypeError(
      `cannot share ${describeValue(value)}, which no other thread could change: put it in an object, and share that`,
    );
  return decode(new Importer("the value").wordsFor([value])[0]) as T;
}
