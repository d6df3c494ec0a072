// Values by the address of a heap object, in slots that a subclass chooses. Each subclass has its own `lookUp`, so
// that V8 sees one class there.

import { weakHolders } from "../handle.ts";

export abstract class AddressSlots<T> {
  /** The number of slots, which is a power of two, less one. */
  protected mask = 0;
  /** For each slot, an address and its header. A later object at that address has another header. */
  protected keySlots = new Int32Array(0);
  protected valueSlots: (T | undefined)[] = [];
  protected count = 0;

  constructor(slots: number) {
    this.resize(slots);
    weakHolders.push(this);
  }

  protected abstract slotOf(object: number): number;

  abstract keepOnly(survives: (object: number) => boolean): void;

  protected place(object: number, header: number, value: T | undefined): void {
    const slot = this.slotOf(object);
    if (this.keySlots[2 * slot] === 0) this.count++;
    this.keySlots[2 * slot] = object;
    this.keySlots[2 * slot + 1] = header;
    this.valueSlots[slot] = value;
  }

  /** It leaves the header. */
  protected vacate(slot: number): void {
    this.keySlots[2 * slot] = 0;
    this.valueSlots[slot] = undefined;
    this.count--;
  }

  protected resize(slots: number): void {
    const { keySlots, valueSlots } = this;
    this.mask = slots - 1;
    this.keySlots = new Int32Array(2 * slots);
    this.valueSlots = [];
    while (this.valueSlots.length < slots) this.valueSlots.push(undefined);
    this.count = 0;
    for (let slot = 0; slot < valueSlots.length; slot++)
      if (keySlots[2 * slot] !== 0) this.place(keySlots[2 * slot], keySlots[2 * slot + 1], valueSlots[slot]);
  }
}
