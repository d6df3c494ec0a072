// What this thread knows about heap objects, forgotten when they are collected. It is a hash table with linear probing.

import { words } from "../mem/memory.ts";
import { weakHolders } from "./handle.ts";

const MIN_SLOTS = 1 << 4;

export class AddressTable<T> {
  private shift = 0;
  /** For each slot, an address and its header. */
  private keySlots = new Int32Array(0);
  private valueSlots: (T | undefined)[] = [];
  private count = 0;

  constructor() {
    this.resize(MIN_SLOTS);
    weakHolders.push(this);
  }

  /** The slot that has an address, or the free one where it would go. Neighbours in the heap are often read together. */
  private slotOf(object: number): number {
    const { keySlots } = this;
    const mask = (keySlots.length >> 1) - 1;
    let slot = ((Math.imul(object >> 5, 0x9e3779b1) >>> this.shift) + ((object >> 2) & 7)) & mask;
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

  private place(object: number, header: number, value: T | undefined): void {
    const slot = this.slotOf(object);
    if (this.keySlots[2 * slot] === 0) this.count++;
    this.keySlots[2 * slot] = object;
    this.keySlots[2 * slot + 1] = header;
    this.valueSlots[slot] = value;
  }

  private resize(slots: number): void {
    const { keySlots, valueSlots } = this;
    this.shift = Math.clz32(slots) + 1;
    this.keySlots = new Int32Array(2 * slots);
    this.valueSlots = [];
    while (this.valueSlots.length < slots) this.valueSlots.push(undefined);
    this.count = 0;
    for (let slot = 0; slot < valueSlots.length; slot++)
      if (keySlots[2 * slot] !== 0) this.place(keySlots[2 * slot], keySlots[2 * slot + 1], valueSlots[slot]);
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
      keySlots[2 * slot] = 0;
      valueSlots[slot] = undefined;
      this.count--;
      if (survives(object)) this.place(object, keySlots[2 * slot + 1], value);
    }
    if (16 * count < slots && slots > MIN_SLOTS) this.resize(slots / 2);
  }
}
