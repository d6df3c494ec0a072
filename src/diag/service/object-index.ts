import { endPage } from "../../heap/pages.ts";
import { HEAP_START, PAGE_SHIFT } from "../../mem/layout.ts";

/** Numbers the objects of a heap that stands still, in the order that they are added. A Map holds too few. */
export class ObjectIndex {
  readonly objects: number[] = [];
  private readonly numbers = new Int32Array(((endPage() << PAGE_SHIFT) - HEAP_START) / 2);

  /** Returns its number. */
  add(object: number): number {
    const slot = (object - HEAP_START) >> 1;
    this.numbers[slot] ||= this.objects.push(object);
    return this.numbers[slot] - 1;
  }
}
