// A P's part in stopping the world: it says what only its thread knows of the heap, and waits.

import { traceLocal } from "../gc/marking/local-trace.ts";
import { layouts, typeNames } from "../heap/types.ts";
import { load, wait } from "../mem/atomics.ts";
import { self } from "../mem/memory.ts";
import type { Layout } from "../mem/struct.ts";
import { upcalls } from "../mem/upcalls.ts";
import { refresh } from "../values/handle.ts";
import { localRoots } from "../values/local-roots.ts";
import { FOR_GOOD, watch } from "./layout.ts";

export interface LocalReport {
  stop: number;
  proc: number;
  /** The objects that each module-level variable leads to, and likewise for other lasting values. */
  lasting: [name: string, objects: number[]][];
  /** By a pinned goroutine's slot. */
  frames: number[][];
  typeNames: string[];
  layouts: Layout[];
}

declare module "../mem/upcalls.ts" {
  interface Upcalls {
    sendReport(report: LocalReport): void;
  }
}

function objectsIn(value: unknown): number[] {
  const objects = new Set<number>();
  traceLocal([value], (handle) => refresh(handle) && objects.add(handle.$address));
  return [...objects];
}

export function stopIfAsked(): void {
  const stop = load(watch.stop);
  if (stop === 0) return;
  if (stop !== FOR_GOOD) upcalls.sendReport(localReport(stop));
  while (load(watch.stop) === stop) wait(watch.stop, stop);
}

export function localReport(stop: number): LocalReport {
  const { lasting, names, frames, retained, settled } = localRoots;
  const named: [string, unknown][] = [
    ...lasting.map((value, i): [string, unknown] => [names[i] ?? "(runtime)", value]),
    ["(retained)", retained],
    ["(results of promises)", settled.map((weak) => weak.deref())],
  ];
  return {
    stop,
    proc: self,
    lasting: named.map(([name, value]) => [name, objectsIn(value)]),
    frames: frames.map(objectsIn),
    typeNames,
    layouts,
  };
}
