// A variable that closures share by reference. It stays a JavaScript object until a frame or closure
// that holds it leaves the thread; then its value moves to the heap, and the object points there.

import { storeWord } from "../heap/barrier.ts";
import { defineType, TYPE } from "../heap/types.ts";
import { intOf, intWord, isSmallInteger } from "../heap/word.ts";
import { getFloat, read, setFloat } from "../mem/memory.ts";
import { OBSERVED, observe } from "../mem/observer.ts";
import { type Access, RACE, race } from "../mem/race.ts";
import { type Address, at, float, int, struct, value, type Word } from "../mem/struct.ts";
import { decode, encodeStored, isCopy } from "./encoding.ts";
import { addressOf, type Handle } from "./handle.ts";

export const SharedCell = struct("cell", { header: int, value, number: float });
export const CELL_TYPE = defineType(TYPE.cell, SharedCell.layout);

/** As a cell's value, it stands for the cell's `number`, which is written before it. So a sum needs no new box. */
const UNBOXED = 10 as Word;

export const UNINITIALIZED = Symbol("uninitialized");

function slotIn(shared: Handle<"cell">, access: "read" | "write"): Address<Word> {
  const slot = at(addressOf(shared), SharedCell.value);
  if (OBSERVED) observe(access, slot);
  return slot;
}

function noteAccess({ $address }: Handle<"cell">, access: Access): void {
  race.access($address, at($address, SharedCell.value), access);
}

function valueIn(shared: Handle<"cell">): unknown {
  const word = read(slotIn(shared, "read"));
  if (RACE) noteAccess(shared, "read");
  if ((word & 1) !== 0) return intOf(word);
  return word === UNBOXED ? getFloat(shared.$address, SharedCell.number) : decode(word);
}

function storeNumber(shared: Handle<"cell">, n: number): void {
  const slot = slotIn(shared, "write");
  if (isSmallInteger(n)) return storeWord(slot, intWord(n));
  setFloat(shared.$address, SharedCell.number, n);
  storeWord(slot, UNBOXED);
}

const SHARED_VARIABLE_ADVICE =
  "All threads share this variable. Assign it share(value), or keep the value in a local variable or a threadLocal.";

function encodeFor(variable: string, value: unknown): Word {
  try {
    return encodeStored(value, variable || "a shared variable");
  } catch (error) {
    if (error instanceof TypeError && error.message.startsWith("cannot share"))
      error.message = `${error.message.replace(/\.( Make that.*)?$/, "")}. ${SHARED_VARIABLE_ADVICE}`;
    throw error;
  }
}

export class Cell {
  readonly #isCell = true;
  local: unknown = UNINITIALIZED;
  shared: Handle<"cell"> | undefined = undefined;
  /** The last search for local values that came by here. */
  visit = 0;

  /**
   * A sticky variable may later be given a local value, which the heap could only copy. So it moves
   * there only when the program shares it on purpose, never because a goroutine is suspended.
   */
  constructor(
    readonly name: string,
    readonly sticky: boolean,
    /** Whatever takes the place of a constant here may be changed, which a copy in the heap could not be. */
    readonly keepsConstants = sticky,
  ) {}

  /** Unlike `instanceof`, this asks a proxy nothing. */
  static is(value: object): value is Cell {
    return #isCell in value;
  }

  get value(): unknown {
    if (this.shared !== undefined) return valueIn(this.shared);
    if (this.local === UNINITIALIZED) throw uninitialized(this.name);
    if (RACE) race.variable(this, "read");
    return this.local;
  }

  set value(next: unknown) {
    if (typeof next === "number" && this.shared !== undefined) {
      storeNumber(this.shared, next);
      if (RACE) noteAccess(this.shared, "write");
    } else this.assign(next);
  }

  set initial(first: unknown) {
    if (this.shared === undefined) {
      this.local = first;
      if (RACE) race.variable(this, "write");
    } else this.assign(first);
  }

  /** Returns what the variable now holds. For plain data in a shared variable, that is the frozen copy. */
  assign(next: unknown): unknown {
    if (this.shared === undefined) {
      if (this.local === UNINITIALIZED) throw uninitialized(this.name);
      this.local = next;
      if (RACE) race.variable(this, "write");
      return next;
    }
    const word = encodeFor(this.name, next);
    storeWord(slotIn(this.shared, "write"), word);
    if (RACE) noteAccess(this.shared, "write");
    return typeof next === "object" && isCopy(word) ? decode(word) : next;
  }
}

export function uninitialized(name: string): ReferenceError {
  return new ReferenceError(`Cannot access '${name}' before initialization`);
}
