// What this thread has read from heap objects that never change. It is a cache: each address has one slot, and a
// newcomer pushes out what is there. It grows while that keeps happening.

import { words } from "../mem/memory.ts";
import { weakHolders } from "./handle.ts";

const MIN_SLOTS = 1 << 8;
const MAX_SLOTS = 1 << 17;

export class AddressCache<T> {
  private mask = 0;
  /** For each slot, an address and its header. A later object at that address has another header. */
  private keySlots = new Int32Array(0);
  private valueSlots: (T | undefined)[] = [];
  private count = 0;

  constructor() {
    this.resize(MIN_SLOTS);
    weakHolders.push(this);
  }

  /** Neighbours in the heap are neighbours here, and are often read together. */
  private slotOf(object: number): number {
    return ((object >> 2) + (object >> 11) * 37) & this.mask;
  }

  lookUp(object: number): T | undefined {
    const slot = this.slotOf(object);
    const { keySlots } = this;
    return keySlots[2 * slot] === object && keySlots[2 * slot + 1] === words[object]
      ? this.valueSlots[slot]
      : undefined;
  }

  keep(object: number, value: T): T {
    if (4 * this.count > this.mask && this.mask + 1 < MAX_SLOTS) this.resize(2 * (this.mask + 1));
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

  private resize(slots: number): void {
    const { keySlots, valueSlots } = this;
    this.mask = slots - 1;
    this.keySlots = new Int32Array(2 * slots);
    this.valueSlots = [];
    while (this.valueSlots.length < slots) this.valueSlots.push(undefined);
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
    if (64 * count < valueSlots.length && valueSlots.length > MIN_SLOTS) this.resize(valueSlots.length / 2);
  }
}
