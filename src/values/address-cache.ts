// What this thread has read from heap objects that never change. It is a cache: each address has one slot, and a
// newcomer pushes out what is there. It grows while that keeps happening.

import { words } from "../mem/memory.ts";
import { weakHolders } from "./handle.ts";

const FIRST_BITS = 8;
const MAX_BITS = 17;

export class AddressCache<T> {
  private shift = 32 - FIRST_BITS;
  /** For each slot, an address and its header. A later object at that address has another header. */
  private keySlots = new Int32Array(0);
  private valueSlots: (T | undefined)[] = [];
  private count = 0;

  constructor() {
    this.resize(FIRST_BITS);
    weakHolders.push(this);
  }

  private slotOf(object: number): number {
    return Math.imul(object, 0x4f1bbcdd) >>> this.shift;
  }

  get(object: number): T | undefined {
    const slot = this.slotOf(object);
    const { keySlots } = this;
    return keySlots[2 * slot] === object && keySlots[2 * slot + 1] === words[object]
      ? this.valueSlots[slot]
      : undefined;
  }

  set(object: number, value: T): T {
    if (4 * this.count > this.valueSlots.length && this.shift > 32 - MAX_BITS) this.resize(33 - this.shift);
    this.place(object, words[object], value);
    return value;
  }

  private place(object: number, header: number, value: T | undefined): void {
    const slot = this.slotOf(object);
    if (this.keySlots[2 * slot] === 0) this.count++;
    this.keySlots[2 * slot] = object;
    this.keySlots[2 * slot + 1] = header;
    this.valueSlots[slot] = value;
  }

  private resize(bits: number): void {
    const { keySlots, valueSlots } = this;
    this.shift = 32 - bits;
    this.keySlots = new Int32Array(2 << bits);
    this.valueSlots = [];
    while (this.valueSlots.length < 1 << bits) this.valueSlots.push(undefined);
    this.count = 0;
    for (let slot = 0; slot < valueSlots.length; slot++)
      if (keySlots[2 * slot] !== 0) this.place(keySlots[2 * slot], keySlots[2 * slot + 1], valueSlots[slot]);
  }

  keepOnly(survives: (object: number) => boolean): void {
    const { keySlots, valueSlots, count } = this;
    for (let slot = 0; this.count > 0 && slot < valueSlots.length; slot++) {
      if (keySlots[2 * slot] === 0 || survives(keySlots[2 * slot])) continue;
      keySlots[2 * slot] = 0;
      valueSlots[slot] = undefined;
      this.count--;
    }
    if (64 * count < valueSlots.length && this.shift < 32 - FIRST_BITS) this.resize(31 - this.shift);
  }
}
