// A program shares JavaScript's built-ins with the runtime, and may replace them. The build makes the Ps'
// bundle use the originals (scripts/harden.ts), and relies on this file for iteration, as compiled code does.

export const ARRAY_ITERATOR = Array.prototype[Symbol.iterator];
const { apply, getPrototypeOf } = Reflect;
const ARRAY_ITERATORS = getPrototypeOf([].values()) as Iterator<unknown>;
const { next } = ARRAY_ITERATORS;

export function isArrayIteratorIntact(): boolean {
  return ARRAY_ITERATORS.next === next && ARRAY_ITERATORS.return === undefined;
}

/** Something to spread or loop over in place of `items`, which calls nothing of the program's if that is built in. */
export function itemsOf<T>(items: Iterable<T>): Iterable<T> {
  const isIntact = Array.prototype[Symbol.iterator] === ARRAY_ITERATOR && isArrayIteratorIntact();
  return isIntact && Array.isArray(items) ? items : withOriginals(items, isIntact);
}

type Method = (this: unknown) => unknown;

const KINDS = [[], new Map(), new Set()].map((collection) => {
  const iterators = getPrototypeOf(collection[Symbol.iterator]()) as Iterator<unknown>;
  return {
    prototype: getPrototypeOf(collection),
    open: collection[Symbol.iterator] as Method,
    iterators,
    next: iterators.next,
  };
});

function withOriginals<T>(items: Iterable<T>, areArraysIntact: boolean): Iterable<T> {
  if (typeof items !== "object" || items === null) return items;
  const prototype = getPrototypeOf(items);
  for (let i = areArraysIntact ? 1 : 0; i < KINDS.length; i++) {
    const kind = KINDS[i];
    const isArrayLike = i === 0 && (ArrayBuffer.isView(items) || Object.hasOwn(items, "callee"));
    const isCollection = prototype === kind.prototype || isArrayLike;
    if (!isCollection && prototype !== kind.iterators) continue;
    if (kind.iterators.next === kind.next && (!isCollection || items[Symbol.iterator] === kind.open)) return items;
    const iterator = isCollection ? apply(kind.open, items, []) : items;
    return { [Symbol.iterator]: () => ({ next: () => apply(kind.next, iterator, []) }) } as Iterable<T>;
  }
  return items;
}
