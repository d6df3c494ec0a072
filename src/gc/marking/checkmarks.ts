// GODEBUG=gccheckmark=1. When marking has ended, every P stops, and the heap is traced once more
// with a bitmap of its own. Whatever that reaches must have been marked.
//
// The others wait only briefly for a P that is in a long synchronous call. A trace beside running
// goroutines can overlook a fault, but cannot invent one, since new objects are still black.

import { CHECKMARKS, clearMarks, isMarkedByNow, marksOf, tryMark } from "../../heap/bitmap.ts";
import { endPage } from "../../heap/pages.ts";
import { forEachSpan, Span, spanOf } from "../../heap/span.ts";
import { view } from "../../heap/state.ts";
import { describeObject } from "../../heap/sweep.ts";
import { isPointer } from "../../heap/word.ts";
import { fetchAdd, load, notify, wait } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { fatal } from "../../mem/fatal.ts";
import { HEAP_START, PAGE_SHIFT } from "../../mem/layout.ts";
import { get, self } from "../../mem/memory.ts";
import type { Address } from "../../mem/struct.ts";
import { collector } from "../state.ts";
import { traceAllLocal } from "./local-trace.ts";
import { forEachPointer } from "./mark.ts";
import { forEachGlobalRoot, forEachRootIn } from "./roots.ts";

const PATIENCE_MS = 20;

/** Waits for the other Ps to come here too. Returns true on exactly one: the last to arrive. */
function meet(arrived: Address, members: number): boolean {
  const isLast = fetchAdd(arrived, 1) + 1 === members;
  if (isLast) notify(arrived);
  const deadline = now() + PATIENCE_MS;
  for (let seen = load(arrived); seen < members && now() < deadline; seen = load(arrived))
    wait(arrived, seen, deadline - now());
  return isLast;
}

/** Every one of the `members` Ps calls this at a safepoint. */
export function checkMarks(members: number): void {
  const pending: number[] = [];
  const describe = (object: number): string => describeObject(object, get(spanOf(object), Span.slotWords));
  const reach = (word: number, holder?: number): void => {
    if (!isPointer(word) || !tryMark(CHECKMARKS, word)) return;
    if (!isMarkedByNow(marksOf(view.sweepgen + 1), word)) {
      fatal(
        "checkmark found unmarked object",
        `runtime: (${describe(word)}) is held by ${holder === undefined ? `a root of P${self}` : `(${describe(holder)})`}`,
      );
    }
    pending.push(word);
  };
  const reachRoot = (word: number): void => reach(word);

  if (meet(collector.stopped, members)) {
    forEachGlobalRoot(reachRoot);
    forEachSpan((span) => forEachRootIn(span, reachRoot));
  }
  traceAllLocal((handle) => {
    if (handle.$epoch === view.epoch) reach(handle.$address);
  });
  for (let object = pending.pop(); object !== undefined; object = pending.pop()) {
    const holder = object;
    forEachPointer(holder, (target) => reach(target, holder));
  }
  if (meet(collector.checked, members)) clearMarks(CHECKMARKS, HEAP_START, endPage() << PAGE_SHIFT);
}
