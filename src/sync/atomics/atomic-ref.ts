import { inspect } from "node:util";
import { allocate } from "../../heap/allocate.ts";
import { casWord, exchangeWord, initRef } from "../../heap/barrier.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { load } from "../../mem/atomics.ts";
import { RACE, race } from "../../mem/race.ts";
import { type Address, at, int, struct, value, type Word } from "../../mem/struct.ts";
import { builtinClass } from "../../values/code.ts";
import { describeValue } from "../../values/copy/format.ts";
import { decode, encodeStored } from "../../values/encoding.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import { alias } from "../../values/identity.ts";
import { findObstacle } from "../../values/portability.ts";

const Atomic = struct("AtomicRef", { header: int, value });
const ATOMIC_TYPE = defineType(TYPE.AtomicRef, Atomic.layout);
const WHERE = "a value for an AtomicRef";

function wordOf(atomic: Handle<"AtomicRef">): Address<Word> {
  return at(addressOf(atomic), Atomic.value);
}

function noteRead(atomic: Handle<"AtomicRef">, verb: string, word: Word): void {
  race.acquire(addressOf(atomic));
  race.tellWord(verb, addressOf(atomic), word);
}

/** The original of a copy would fail every comparison. An error that was loaded is not frozen, and may only be out of date. */
function checkComparable(expected: unknown): void {
  if (typeof expected !== "object" || expected instanceof Error || expected instanceof RegExp) return;
  if (findObstacle(expected, "onPurpose") === undefined || Object.isFrozen(expected)) return;
  throw new TypeError(
    `compareAndSwap expects ${describeValue(expected)} that no AtomicRef can hold, since plain data is stored as a copy: ` +
      "give what load() has returned",
  );
}

/** Holds whatever a shared variable can. Plain data is stored as a frozen copy. */
export class AtomicRef<T> extends Handle<"AtomicRef"> {
  constructor(value: T) {
    forbidSubclass(new.target, AtomicRef);
    const word = encodeStored(value, WHERE);
    super(allocate(ATOMIC_TYPE));
    initRef(this.$address, Atomic.value, word);
  }

  load(): T {
    const word = load(wordOf(this));
    if (RACE) noteRead(this, "loads", word);
    return decode(word) as T;
  }

  store(value: T): void {
    const word = encodeStored(value, WHERE);
    if (RACE) race.release(addressOf(this));
    exchangeWord(wordOf(this), word);
    if (RACE) race.tellWord("stores in", addressOf(this), word);
  }

  /** Returns the old value. */
  swap(value: T): T {
    const word = encodeStored(value, WHERE);
    if (RACE) race.release(addressOf(this));
    const old = exchangeWord(wordOf(this), word);
    if (RACE) noteRead(this, "swaps", word);
    return decode(old) as T;
  }

  /** Compares as `===` does, except that NaN equals itself. */
  compareAndSwap(expected: T, next: T): boolean {
    let word: Word | undefined;
    // Equal strings and numbers may be different words, so a swap that fails has not decided yet.
    for (let old = load(wordOf(this)); ; old = load(wordOf(this))) {
      const present = decode(old);
      if (present !== expected && !alias(present, expected) && !(Number.isNaN(present) && Number.isNaN(expected))) {
        if (RACE) noteRead(this, "fails to swap", old);
        checkComparable(expected);
        return false;
      }
      word ??= encodeStored(next, WHERE);
      if (RACE) race.release(addressOf(this));
      if (!casWord(wordOf(this), old, word)) continue;
      if (RACE) noteRead(this, "swaps", word);
      return true;
    }
  }

  /** @internal */
  [inspect.custom](): string {
    return `AtomicRef(${inspect(this.load())})`;
  }
}

defineHandle(TYPE.AtomicRef, AtomicRef);
builtinClass(AtomicRef);
