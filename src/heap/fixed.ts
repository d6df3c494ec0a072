// Fixed-size allocators for the collector's own records, which it cannot collect itself.
// Records come from the page allocator and return to a lock-free free list.

import { fetchAdd } from "../mem/atomics.ts";
import { PAGE_SHIFT, PAGE_WORDS } from "../mem/layout.ts";
import { popNode, pushNode } from "../mem/lock-free-stack.ts";
import { type Address, type Layout, NONE, type Ref } from "../mem/struct.ts";
import { upcalls } from "../mem/upcalls.ts";
import { heap } from "./layout.ts";
import { allocatePages } from "./page-cache.ts";

export class FixedAllocator<K extends string> {
  constructor(
    private readonly layout: Layout<K>,
    private readonly freeList: Address,
  ) {}

  /** The record's fields hold whatever its last user left there. */
  take(): Ref<K> {
    const free = popNode<Ref<K>>(this.freeList);
    if (free !== NONE) return free;
    const start = (allocatePages(1) || upcalls.collector.outOfMemory(PAGE_WORDS)) << PAGE_SHIFT;
    fetchAdd(heap.metadataPages, 1);
    const size = this.layout.words;
    for (let record = start + size; record + size <= start + PAGE_WORDS; record += size)
      pushNode(this.freeList, record);
    return start as Ref<K>;
  }

  give(record: Ref<K>): void {
    pushNode(this.freeList, record);
  }
}
