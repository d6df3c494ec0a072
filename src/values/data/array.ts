// A shared array: a proxy over a list. V8 takes a slow way to a proxy's trap for an index, so compiled
// code goes to the view directly, and the methods that programs use most do too.

import { TYPE } from "../../heap/types.ts";
import { ABSENT } from "../../heap/word.ts";
import { get } from "../../mem/memory.ts";
import { NONE, type None, type Word } from "../../mem/struct.ts";
import type { Table } from "../containers/table.ts";
import { valueAt } from "../encoding.ts";
import { arrayMethods } from "./array-methods.ts";
import { ensureProperties, itemOf, List, lengthOfList, resizeList, setItem, sliceOf } from "./list.ts";
import { indexIn, PropertyView, SHOWN_AS_PLAIN } from "./object.ts";
import { sharedWord } from "./share.ts";
import { addressIn, defineView, viewOf } from "./view.ts";

const TARGET = Object.defineProperties([], SHOWN_AS_PLAIN);

/** Under this key a shared array gives its view. diag/stacks/messages.ts knows its name. */
export const ITEMS_KEY = Symbol("gort.items");

export class ArrayView extends PropertyView<"Array"> {
  get prototype(): object {
    return Array.prototype;
  }

  protected table(forWriting: boolean): Table | None {
    const list = addressIn(this);
    return forWriting ? ensureProperties(list) : get(list, List.properties);
  }

  protected override wordOf(key: string | symbol): Word {
    const index = typeof key === "string" ? indexIn(key) : -1;
    return index < 0 ? super.wordOf(key) : itemOf(addressIn(this), index);
  }

  protected override store(key: string, value: unknown): void {
    const index = indexIn(key);
    if (index < 0) super.store(key, value);
    else setItem(addressIn(this), index, sharedWord(value, "the item"));
  }

  private resize(value: unknown): true {
    const length = Number(value);
    if (length >>> 0 !== length) throw new RangeError("Invalid array length");
    resizeList(addressIn(this), length);
    return true;
  }

  newFace(): object {
    return new Proxy(TARGET, this);
  }

  newPlain(): object {
    return [];
  }

  override copyInto(plain: unknown[], convert: (value: unknown) => unknown): void {
    for (const word of sliceOf(addressIn(this))) {
      if (word === ABSENT) plain.length++;
      else plain.push(convert(valueAt(word)));
    }
    super.copyInto(plain, convert);
  }

  get(_: object, key: string | symbol, receiver: object): unknown {
    if (key === ITEMS_KEY) return this.isFace(receiver) ? choose(this, receiver) : undefined;
    if (key === "length") return lengthOfList(addressIn(this));
    const method = METHODS.get(key);
    if (method !== undefined && get(addressIn(this), List.properties) === NONE) {
      if (this.isFace(receiver)) choose(this, receiver);
      return method;
    }
    const word = this.wordOf(key);
    return word === ABSENT ? (method ?? this.inherited(key, receiver)) : valueAt(word);
  }

  set(_: object, key: string | symbol, value: unknown, receiver: object): boolean {
    if (typeof key !== "string" || key in Array.prototype || !this.isFace(receiver))
      return key === "length" && this.isFace(receiver) ? this.resize(value) : this.setOrdinarily(key, value, receiver);
    this.store(key, value);
    return true;
  }

  override deleteProperty(target: object, key: string | symbol): boolean {
    const index = typeof key === "string" ? indexIn(key) : -1;
    if (index >= 0) setItem(addressIn(this), index, ABSENT);
    return index >= 0 || (key !== "length" && super.deleteProperty(target, key));
  }

  override ownKeys(): string[] {
    const indexes = sliceOf(addressIn(this)).flatMap((word, i) => (word === ABSENT ? [] : [String(i)]));
    return [...indexes, "length", ...super.ownKeys()];
  }

  override getOwnPropertyDescriptor(target: object, key: string | symbol): PropertyDescriptor | undefined {
    if (key !== "length") return super.getOwnPropertyDescriptor(target, key);
    return { value: lengthOfList(addressIn(this)), writable: true, enumerable: false, configurable: false };
  }

  override defineProperty(target: object, key: string | symbol, wanted: PropertyDescriptor): boolean {
    const isResize = key === "length" && "value" in wanted && wanted.writable !== false;
    return isResize ? this.resize(wanted.value) : super.defineProperty(target, key, wanted);
  }
}

defineView(TYPE.Array, ArrayView);

/** The array whose trap has last given out ITEMS_KEY or a method. Asking a proxy for its view in any other way is slow. */
export const chosen = { face: {} as unknown, view: undefined as ArrayView | undefined };

function choose(view: ArrayView, face: object): ArrayView {
  chosen.face = face;
  chosen.view = view;
  return view;
}

const METHODS = arrayMethods((array) => {
  if (array === chosen.face) return chosen.view;
  const view = typeof array === "object" && array !== null ? viewOf(array) : undefined;
  return view instanceof ArrayView ? view : undefined;
});

export const SHARED_ARRAY_ITERATOR = METHODS.get(Symbol.iterator);
