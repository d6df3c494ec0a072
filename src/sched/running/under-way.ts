// The goroutines that are tied to this thread and wait for nothing but their turn. Only callbacks ask, when none runs.

import { get } from "../../mem/memory.ts";
import { NONE } from "../../mem/struct.ts";
import { localRoots } from "../../values/local-roots.ts";
import { G } from "../layout.ts";
import { firstPinned } from "../queues/pinned-queue.ts";
import { thread } from "../state.ts";
import { familyOf, withFamilies } from "./family.ts";
import { numGoroutine } from "./goroutine.ts";

export function isAnyUnderWay(): boolean {
  return thread.held !== NONE || firstPinned() !== NONE;
}

/** Whether the program has nothing but one interrupted goroutine, or one family that can go on. */
export function isWholeProgramUnderWay(): boolean {
  const g = thread.held !== NONE ? thread.held : firstPinned();
  const family = g === NONE ? undefined : familyOf(g);
  if (family === undefined) return thread.held !== NONE && numGoroutine() === 1;
  return numGoroutine() === family.calls + Number(family.origin !== NONE);
}

/** Their local frames, and those of their families, whose members may be waiting for them. */
export function framesUnderWay(): unknown[] {
  const goroutines = thread.held === NONE ? [] : [thread.held];
  for (let g = firstPinned(); g !== NONE; g = get(g, G.next)) goroutines.push(g);
  return withFamilies(goroutines).map((g) => localRoots.frames[get(g, G.localSlot)]);
}
