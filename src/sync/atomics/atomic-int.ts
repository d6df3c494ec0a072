import { inspect } from "node:util";
import { allocate } from "../../heap/allocate.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { cas, exchange, fetchAdd, load, store } from "../../mem/atomics.ts";
import { set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { type Address, at, int, struct } from "../../mem/struct.ts";
import { builtinClass } from "../../values/code.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import { checkInteger } from "../integer.ts";

const Atomic = struct("AtomicInt", { header: int, value: int });
const ATOMIC_TYPE = defineType(TYPE.AtomicInt, Atomic.layout);
const WHAT = "a value for an AtomicInt";

function wordOf(atomic: AtomicInt): Address {
  return at(addressOf(atomic), Atomic.value);
}

export function noteRead(atomic: Handle, verb: string, value: number | undefined): void {
  race.acquire(addressOf(atomic));
  race.tell(verb, addressOf(atomic), value);
}

/** A 32-bit integer. */
export class AtomicInt extends Handle<"AtomicInt"> {
  constructor(value = 0) {
    forbidSubclass(new.target, AtomicInt);
    checkInteger(WHAT, value);
    super(allocate(ATOMIC_TYPE));
    set(this.$address, Atomic.value, value);
  }

  load(): number {
    const value = load(wordOf(this));
    if (RACE) noteRead(this, "loads", value);
    return value;
  }

  store(value: number): void {
    if (RACE) race.release(addressOf(this));
    store(wordOf(this), checkInteger(WHAT, value));
    if (RACE) race.tell("stores in", addressOf(this), value);
  }

  /** Returns the old value. */
  swap(value: number): number {
    if (RACE) race.release(addressOf(this));
    const old = exchange(wordOf(this), checkInteger(WHAT, value));
    if (RACE) noteRead(this, "swaps", value);
    return old;
  }

  /** Returns the new value. It wraps around, as an int32 does in Go. */
  add(delta: number): number {
    if (RACE) race.release(addressOf(this));
    const value = (fetchAdd(wordOf(this), checkInteger(WHAT, delta)) + delta) | 0;
    if (RACE) noteRead(this, `adds ${delta} to`, value);
    return value;
  }

  compareAndSwap(expected: number, next: number): boolean {
    if (RACE) race.release(addressOf(this));
    const isSwapped = cas(wordOf(this), checkInteger(WHAT, expected), checkInteger(WHAT, next));
    if (RACE) noteRead(this, isSwapped ? "swaps" : "fails to swap", isSwapped ? next : undefined);
    return isSwapped;
  }

  /** @internal */
  [inspect.custom](): string {
    return `AtomicInt(${this.load()})`;
  }
}

defineHandle(TYPE.AtomicInt, AtomicInt);
builtinClass(AtomicInt);
