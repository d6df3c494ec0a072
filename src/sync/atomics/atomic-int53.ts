// The integer is kept as a float, which is what it is in JavaScript.

import { inspect } from "node:util";
import { allocate } from "../../heap/allocate.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { casFloat, loadFloat } from "../../mem/atomics.ts";
import { setFloat } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { type FloatAddress, float, int, struct } from "../../mem/struct.ts";
import { builtinClass } from "../../values/code.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import { noteRead } from "./atomic-int.ts";

const Atomic = struct("AtomicInt53", { header: int, value: float });
const ATOMIC_TYPE = defineType(TYPE.AtomicInt53, Atomic.layout);

function floatOf(atomic: AtomicInt53): FloatAddress {
  return (addressOf(atomic) + Atomic.value) as FloatAddress;
}

/** A swap compares bits, so there must be no negative zero. */
function checked(n: number, what = "a value for an AtomicInt53"): number {
  if (Number.isSafeInteger(n)) return n + 0;
  throw new RangeError(`${what} must be a whole number within ±${Number.MAX_SAFE_INTEGER}, not ${inspect(n)}`);
}

function exchange(atomic: AtomicInt53, next: number): number {
  if (RACE) race.release(addressOf(atomic));
  for (;;) {
    const old = loadFloat(floatOf(atomic));
    if (casFloat(floatOf(atomic), old, next)) return old;
  }
}

/** Any integer that a number holds exactly. */
export class AtomicInt53 extends Handle<"AtomicInt53"> {
  constructor(value = 0) {
    forbidSubclass(new.target, AtomicInt53);
    const first = checked(value);
    super(allocate(ATOMIC_TYPE));
    setFloat(this.$address, Atomic.value, first);
  }

  load(): number {
    const value = loadFloat(floatOf(this));
    if (RACE) noteRead(this, "loads", value);
    return value;
  }

  store(value: number): void {
    exchange(this, checked(value));
    if (RACE) race.tell("stores in", addressOf(this), value);
  }

  /** Returns the old value. */
  swap(value: number): number {
    const old = exchange(this, checked(value));
    if (RACE) noteRead(this, "swaps", value);
    return old;
  }

  /** Returns the new value. One that is out of range is a RangeError, and changes nothing. */
  add(delta: number): number {
    checked(delta);
    if (RACE) race.release(addressOf(this));
    for (;;) {
      const old = loadFloat(floatOf(this));
      const sum = checked(old + delta, "the sum in an AtomicInt53");
      if (!casFloat(floatOf(this), old, sum)) continue;
      if (RACE) noteRead(this, `adds ${delta} to`, sum);
      return sum;
    }
  }

  compareAndSwap(expected: number, next: number): boolean {
    if (RACE) race.release(addressOf(this));
    const isSwapped = casFloat(floatOf(this), checked(expected), checked(next));
    if (RACE) noteRead(this, isSwapped ? "swaps" : "fails to swap", isSwapped ? next : undefined);
    return isSwapped;
  }

  /** @internal */
  [inspect.custom](): string {
    return `AtomicInt53(${this.load()})`;
  }
}

defineHandle(TYPE.AtomicInt53, AtomicInt53);
builtinClass(AtomicInt53);
