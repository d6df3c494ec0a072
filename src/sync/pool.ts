// Each thread keeps what was put in a pool as it is, so a pool also holds local values such as
// buffers. Shared objects beyond a few go on a stack in the heap, where other Ps find them.
// What a cycle finds unused moves to a victim list, and the next cycle drops it.

import { allocate } from "../heap/allocate.ts";
import { initRef, setRef, storeWord } from "../heap/barrier.ts";
import { defineType, TYPE } from "../heap/types.ts";
import { grownVector, lengthOf, slotOf, type Vector } from "../heap/vector.ts";
import { UNDEFINED } from "../heap/word.ts";
import { peek } from "../mem/atomics.ts";
import { lock, unlock } from "../mem/lock.ts";
import { get, read, set } from "../mem/memory.ts";
import { RACE, race } from "../mem/race.ts";
import { at, int, NONE, type Ref, ref, struct, value } from "../mem/struct.ts";
import { builtinClass } from "../values/code.ts";
import { describeValue } from "../values/copy/format.ts";
import { decode, encode } from "../values/encoding.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../values/handle.ts";
import { localRoots } from "../values/local-roots.ts";

const PoolObject = struct("Pool", {
  header: int,
  lock: int,
  make: value,
  overflow: ref<"vector">(),
  overflowCount: int,
});
const POOL_TYPE = defineType(TYPE.Pool, PoolObject.layout);
const MAX_PRIVATE_HANDLES = 8;

interface Shelf {
  /** Keeps the pool, and so its address, alive for as long as the shelf exists. */
  pool: Handle<"Pool">;
  recent: unknown[];
  victims: unknown[];
}
const shelves = new Map<Ref<"Pool">, Shelf>();
localRoots.lasting.push(shelves);

function pushOverflow(pool: Ref<"Pool">, item: Handle): void {
  const object = addressOf(item);
  lock(at(pool, PoolObject.lock));
  const count = get(pool, PoolObject.overflowCount);
  const stack = get(pool, PoolObject.overflow);
  if (count === lengthOf(stack)) setRef(pool, PoolObject.overflow, grownVector(stack, 2 * count + 14));
  storeWord(slotOf(get(pool, PoolObject.overflow) as Vector, count), object);
  set(pool, PoolObject.overflowCount, count + 1);
  unlock(at(pool, PoolObject.lock));
}

function popOverflow(pool: Ref<"Pool">): unknown {
  if (peek(at(pool, PoolObject.overflowCount)) === 0) return undefined; // A stale zero costs one call of `make`.
  let word = UNDEFINED;
  lock(at(pool, PoolObject.lock));
  const count = get(pool, PoolObject.overflowCount);
  if (count > 0) {
    const slot = slotOf(get(pool, PoolObject.overflow) as Vector, count - 1);
    word = read(slot);
    storeWord(slot, UNDEFINED);
    set(pool, PoolObject.overflowCount, count - 1);
  }
  unlock(at(pool, PoolObject.lock));
  return decode(word);
}

/** Called by each thread in each cycle, just before its roots are scanned. */
export function agePools(): void {
  for (const [pool, shelf] of shelves) {
    shelf.victims = shelf.recent;
    shelf.recent = [];
    for (let item = popOverflow(pool); item !== undefined; item = popOverflow(pool)) shelf.victims.push(item);
    lock(at(pool, PoolObject.lock));
    if (get(pool, PoolObject.overflowCount) === 0) setRef(pool, PoolObject.overflow, NONE);
    unlock(at(pool, PoolObject.lock));
    if (shelf.victims.length === 0) shelves.delete(pool);
  }
}

/** Per-P cache of reusable objects, emptied by the collector. */
export class Pool<T> extends Handle<"Pool"> {
  constructor(make: () => T) {
    forbidSubclass(new.target, Pool);
    if (typeof make !== "function") throw new TypeError(`a Pool needs a function, not ${describeValue(make)}`);
    const maker = encode(make, "the function of a Pool");
    super(allocate(POOL_TYPE));
    initRef(this.$address, PoolObject.make, maker);
  }

  get(): T {
    const pool = addressOf(this);
    const shelf = shelves.get(pool);
    const kept = shelf?.recent.pop() ?? shelf?.victims.pop() ?? popOverflow(pool);
    if (RACE) race.acquireFrom(kept);
    return (kept ?? (decode(get(pool, PoolObject.make)) as () => T)()) as T;
  }

  put(value: T): void {
    if (value === undefined || value === null) return;
    const pool = addressOf(this);
    if (RACE) race.releaseTo(value);
    let shelf = shelves.get(pool);
    if (shelf === undefined) {
      shelf = { pool: this, recent: [], victims: [] };
      shelves.set(pool, shelf);
    }
    if (value instanceof Handle && shelf.recent.length >= MAX_PRIVATE_HANDLES) pushOverflow(pool, value);
    else shelf.recent.push(value);
  }
}

defineHandle(TYPE.Pool, Pool);
builtinClass(Pool);
