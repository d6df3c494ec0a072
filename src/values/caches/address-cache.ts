// What this thread has read from heap objects that never change. It is a cache: each address has one slot, and a
// newcomer pushes out what is there. It grows while that keeps happening.

import { words } from "../../mem/memory.ts";
import { AddressSlots } from "./address-slots.ts";

const MIN_SLOTS = 1 << 8;
const MAX_SLOTS = 1 << 17;

export class AddressCache<T> extends AddressSlots<T> {
  constructor() {
    super(MIN_SLOTS);
  }

  /** Neighbours in the heap are neighbours here, and are often read together. */
  protected slotOf(object: number): number {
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

  keepOnly(survives: (object: number) => boolean): void {
    const { keySlots, valueSlots, count } = this;
    for (let slot = 0; this.count > 0 && slot < valueSlots.length; slot++)
      if (keySlots[2 * slot] !== 0 && !survives(keySlots[2 * slot])) this.vacate(slot);
    if (64 * count < valueSlots.length && valueSlots.length > MIN_SLOTS) this.resize(valueSlots.length / 2);
  }
}
