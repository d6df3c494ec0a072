// What this thread knows about heap objects, forgotten when they are collected. It is a hash table with linear probing.

import { words } from "../../mem/memory.ts";
import { AddressSlots } from "./address-slots.ts";

const MIN_SLOTS = 1 << 4;

export class AddressTable<T> extends AddressSlots<T> {
  constructor() {
    super(MIN_SLOTS);
  }

  /** The slot that has an address, or the free one where it would go. Neighbours in the heap are often read together. */
  protected slotOf(object: number): number {
    const { keySlots, mask } = this;
    let slot = ((Math.imul(object >> 5, 0x9e3779b1) >>> Math.clz32(mask)) + ((object >> 2) & 7)) & mask;
    while (keySlots[2 * slot] !== object && keySlots[2 * slot] !== 0) slot = (slot + 1) & mask;
    return slot;
  }

  lookUp(object: number): T | undefined {
    const slot = this.slotOf(object);
    // Another P may reuse an address before this one hears that the cycle has ended. The headers differ then.
    return this.keySlots[2 * slot + 1] === words[object] ? this.valueSlots[slot] : undefined;
  }

  keep(object: number, value: T): T {
    if (2 * this.count >= this.valueSlots.length) this.resize(2 * this.valueSlots.length);
    this.place(object, words[object], value);
    return value;
  }

  /** The next cycle is likely to bring as many entries as this one, so the table is sized for those that it had. */
  keepOnly(survives: (object: number) => boolean): void {
    const { keySlots, valueSlots, count } = this;
    const slots = valueSlots.length;
    // From a free slot on, each entry is taken out, and if it stays it is put back at or before its place.
    let start = 0;
    while (keySlots[2 * start] !== 0) start++;
    for (let i = 1; this.count > 0 && i < slots; i++) {
      const slot = (start + i) & (slots - 1);
      const object = keySlots[2 * slot];
      if (object === 0) continue;
      const value = valueSlots[slot];
      this.vacate(slot);
      if (survives(object)) this.place(object, keySlots[2 * slot + 1], value);
    }
    if (16 * count < slots && slots > MIN_SLOTS) this.resize(slots / 2);
  }
}
