// The methods of shared arrays that must be atomic, or that would be slow through the proxy's traps.
// Any other is Array's own, which works on a proxy.

import { ABSENT } from "../../heap/word.ts";
import type { Word } from "../../mem/struct.ts";
import { type AnyFunction, builtin } from "../code.ts";
import { sortedWords } from "../containers/store.ts";
import { valueAt } from "../encoding.ts";
import { isHandle } from "../handle.ts";
import { alias } from "../identity.ts";
import { itemOf, type List, lengthOfList, pushItems, setItem, sliceOf, spliceList, takeItem } from "./list.ts";
import { originIn, originOf } from "./origin.ts";
import { sharedWord, sharedWords } from "./share.ts";
import { addressIn, type View } from "./view.ts";

type ListView = View<"Array">;
type Method = (view: ListView, args: unknown[], array: unknown[], native: AnyFunction) => unknown;
type Callback = (...args: unknown[]) => unknown;

/** As JavaScript takes an index. */
function whole(value: unknown, otherwise = 0): number {
  return value === undefined ? otherwise : Math.trunc(+(value as number)) || 0;
}

function valuesOf(items: Word[]): unknown[] {
  const values: unknown[] = [];
  for (let i = 0; i < items.length; i++) {
    if (items[i] === ABSENT) values.length++;
    else values.push(valueAt(items[i]));
  }
  return values;
}

/** For a method that neither changes the array nor shows it to a callback. */
const onCopy: Method = (view, args, _, native) => Reflect.apply(native, valuesOf(sliceOf(addressIn(view))), args);

/** Calls `visit` with each item and what the callback gives for it, until that returns true. */
function each(
  view: ListView,
  [callback, self]: unknown[],
  array: unknown[],
  visit: (item: unknown, result: unknown, index: number) => unknown,
  hasHoles = false,
): number {
  for (let i = 0, length = lengthOfList(addressIn(view)); i < length; i++) {
    const word = itemOf(addressIn(view), i);
    if (word === ABSENT && !hasHoles) continue;
    const item = valueAt(word);
    if (visit(item, (callback as Callback).call(self, item, i, array), i)) return i;
  }
  return -1;
}

const WITH_CALLBACK: Record<string, Method> = {
  forEach: (view, args, array) => void each(view, args, array, () => false),
  some: (view, args, array) => each(view, args, array, (_, result) => result) >= 0,
  every: (view, args, array) => each(view, args, array, (_, result) => !result) < 0,
  findIndex: (view, args, array) => each(view, args, array, (_, result) => result, true),
  find(view, args, array) {
    let last: unknown;
    const keep = (item: unknown, result: unknown): unknown => {
      last = item;
      return result;
    };
    return each(view, args, array, keep, true) < 0 ? undefined : last;
  },
  filter(view, args, array) {
    const kept: unknown[] = [];
    each(view, args, array, (item, result) => void (result && kept.push(item)));
    return kept;
  },
  map(view, args, array) {
    const results: unknown[] = [];
    const length = lengthOfList(addressIn(view));
    each(view, args, array, (_, result, i) => {
      if (results.length < i) results.length = i;
      results.push(result);
    });
    if (results.length < length) results.length = length;
    return results;
  },
  reduce(view, args, array, native) {
    let [total, hasTotal] = [args[1], args.length > 1];
    const add = (item: unknown, i: unknown): void => {
      total = hasTotal ? (args[0] as Callback)(total, item, i, array) : item;
      hasTotal = true;
    };
    each(view, [add], array, () => false);
    return hasTotal ? total : Reflect.apply(native, [], args);
  },
};

/** Plain data finds the shared copies that have been made of it. */
function search(list: List, wanted: unknown, from: number, step: 1 | -1, isIncludes: boolean): number {
  const [origin, mayAlias, length] = [originOf(wanted), isHandle(wanted), lengthOfList(list)];
  const start =
    step > 0 ? Math.max(0, from < 0 ? length + from : from) : Math.min(length - 1, from < 0 ? length + from : from);
  for (let i = start; i >= 0 && i < length; i += step) {
    const word = itemOf(list, i);
    if (word === ABSENT && !isIncludes) continue;
    if (origin !== 0 && originIn(word) === origin) return i;
    const item = valueAt(word);
    if (item === wanted || (isIncludes && Object.is(item, wanted)) || (mayAlias && alias(item, wanted))) return i;
  }
  return -1;
}

/** As the iterator of an array, which the collector can see into. */
class Values {
  private index = 0;

  constructor(private view: ListView | undefined) {}

  next(): IteratorResult<unknown> {
    const { view } = this;
    const word = view === undefined ? ABSENT : itemOf(addressIn(view), this.index);
    if (word === ABSENT && (view === undefined || this.index >= lengthOfList(addressIn(view)))) {
      this.view = undefined;
      return { value: undefined, done: true };
    }
    this.index++;
    return { value: valueAt(word), done: false };
  }
}
Object.setPrototypeOf(Values.prototype, Object.getPrototypeOf([].values()));

const METHODS: Record<string, Method> = {
  push: (view, args) => pushItems(addressIn(view), sharedWords(args)),
  pop: (view) => valueAt(takeItem(addressIn(view), false)),
  shift: (view) => valueAt(takeItem(addressIn(view), true)),
  unshift: (view, args) => spliceList(addressIn(view), 0, 0, sharedWords(args)).length,
  splice(view, args) {
    const [from, count] = [whole(args[0]), args.length === 1 ? Infinity : whole(args[1])];
    return valuesOf(spliceList(addressIn(view), from, count, sharedWords(args.slice(2))).taken);
  },
  slice: (view, [from, to]) => valuesOf(sliceOf(addressIn(view), whole(from), whole(to, Infinity))),
  fill(_, [value, from, to], array, native) {
    // Plain data goes in once, so that each item is the same one.
    return Reflect.apply(native, array, [valueAt(sharedWord(value, "the item")), from, to]);
  },
  sort(view, [compare], array) {
    const sorted = sortedWords(sliceOf(addressIn(view)), valueAt, compare as never);
    for (let i = 0; i < sorted.length; i++) setItem(addressIn(view), i, sorted[i]);
    return array;
  },
  includes: (view, [wanted, from]) => search(addressIn(view), wanted, whole(from), 1, true) >= 0,
  indexOf: (view, [wanted, from]) => search(addressIn(view), wanted, whole(from), 1, false),
  lastIndexOf: (view, args) => search(addressIn(view), args[0], args.length > 1 ? whole(args[1]) : Infinity, -1, false),
  values: (view) => new Values(view),
  concat: onCopy,
  toSorted: onCopy,
  toReversed: onCopy,
  ...WITH_CALLBACK,
};

/** By key. `listViewOf` gives undefined for anything but a shared array. */
export function arrayMethods(listViewOf: (value: unknown) => ListView | undefined): Map<string | symbol, AnyFunction> {
  const methods = new Map<string | symbol, AnyFunction>();
  for (const [name, method] of Object.entries(METHODS)) {
    const native = Reflect.get(Array.prototype, name) as AnyFunction;
    const needsCallback = name in WITH_CALLBACK;
    const { [name]: wrapper } = {
      [name](this: unknown[], ...args: unknown[]): unknown {
        const view = needsCallback && typeof args[0] !== "function" ? undefined : listViewOf(this);
        return view === undefined ? Reflect.apply(native, this, args) : method(view, args, this, native);
      },
    };
    methods.set(name, builtin(Object.defineProperty(wrapper, "length", { value: native.length })));
  }
  return methods.set(Symbol.iterator, methods.get("values") as AnyFunction);
}
