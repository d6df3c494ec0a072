import * as real from "../../heap/fixed.ts";
import type { Address, Layout, Ref } from "../../mem/struct.ts";
import { Run } from "../board.ts";
import { probe } from "./current.ts";

/** Counts the work buffers that are in use. */
export class FixedAllocator<K extends string> extends real.FixedAllocator<K> {
  private readonly weight: number;

  constructor(layout: Layout<K>, freeList: Address) {
    super(layout, freeList);
    this.weight = layout.name === "workBuffer" ? 1 : 0;
  }

  override take(): Ref<K> {
    Atomics.add(probe.board.words, Run.buffersOut, this.weight);
    return super.take();
  }

  override give(record: Ref<K>): void {
    Atomics.sub(probe.board.words, Run.buffersOut, this.weight);
    super.give(record);
  }
}
