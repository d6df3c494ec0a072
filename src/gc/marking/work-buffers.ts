// The grey objects. A P works from two buffers of its own, so that work that hovers at the edge of
// one does not touch shared memory. Whole buffers move through two lock-free stacks.

import { FixedAllocator } from "../../heap/fixed.ts";
import { copyWords } from "../../mem/atomics.ts";
import { hasNodes, popNode, pushNode } from "../../mem/lock-free-stack.ts";
import { get, set, words } from "../../mem/memory.ts";
import { WORK_BUFFER_SLOTS } from "../../mem/sizes.ts";
import { array, int, NONE, type None, type Ref, struct } from "../../mem/struct.ts";
import { collector } from "../state.ts";

type Buffer = Ref<"workBuffer">;
const Buffer = struct("workBuffer", { link: int, count: int, objects: array(int, WORK_BUFFER_SLOTS) });
const empties = new FixedAllocator(Buffer.layout, collector.emptyBuffers);

/** The count of `first` is kept here while this P holds it. `second` is full, or NONE. */
const own = { first: NONE as Buffer | None, count: 0, second: NONE as Buffer | None };

export function putWork(object: number): void {
  if (own.count === WORK_BUFFER_SLOTS || own.first === NONE) startBuffer();
  words[own.first + Buffer.objects + own.count++] = object;
}

function startBuffer(): void {
  if (own.first !== NONE) {
    shareSecond();
    set(own.first, Buffer.count, own.count);
    own.second = own.first;
  }
  own.first = empties.take();
  own.count = 0;
}

/** A grey object, or NONE if neither this P nor the shared stack has one. */
export function getWork(): number {
  return own.count > 0 || nextBuffer() ? words[own.first + Buffer.objects + --own.count] : NONE;
}

function nextBuffer(): boolean {
  const next = own.second || popNode<Buffer>(collector.fullBuffers);
  if (next === NONE) return false;
  if (own.first !== NONE) empties.give(own.first);
  own.first = next;
  own.count = get(next, Buffer.count);
  own.second = NONE;
  return true;
}

function shareSecond(): void {
  if (own.second !== NONE) pushNode(collector.fullBuffers, own.second);
  own.second = NONE;
}

/** Gives other markers something to do, if they have nothing. */
export function shareWork(): void {
  if (hasSharedWork()) return;
  if (own.second !== NONE) shareSecond();
  else if (own.count > 1) {
    // The oldest half is nearest to the roots, and so leads to the most work.
    const half = own.count >> 1;
    const shared = empties.take();
    copyWords(shared + Buffer.objects, own.first + Buffer.objects, half);
    copyWords(own.first + Buffer.objects, own.first + Buffer.objects + half, own.count - half);
    set(shared, Buffer.count, half);
    own.count -= half;
    pushNode(collector.fullBuffers, shared);
  }
}

export function flushWork(): void {
  shareSecond();
  if (own.first === NONE || own.count === 0) return;
  set(own.first, Buffer.count, own.count);
  pushNode(collector.fullBuffers, own.first);
  own.first = NONE;
  own.count = 0;
}

export function hasSharedWork(): boolean {
  return hasNodes(collector.fullBuffers);
}

/** After marking has ended, a barrier that is still on can shade objects of the next cycle. */
export function discardWork(): void {
  while (getWork() !== NONE);
}

export function heldBuffers(): number {
  return (own.first === NONE ? 0 : 1) + (own.second === NONE ? 0 : 1);
}
