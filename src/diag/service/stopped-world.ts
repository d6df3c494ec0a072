// Stops every P at a safepoint, to look at the heap as a whole.

import { notify, store } from "../../mem/atomics.ts";
import { get } from "../../mem/memory.ts";
import { requestOfAll } from "../../sched/idling/wake.ts";
import { G, REQUEST } from "../../sched/layout.ts";
import { eachThread, threadCount } from "../../sched/state.ts";
import { watch } from "../layout.ts";
import type { LocalReport } from "../local-report.ts";

/** By P. */
export type World = LocalReport[];

export class StuckError extends Error {}

const current = { stop: 0, onReport: (_report: LocalReport): void => {}, queue: Promise.resolve() as Promise<unknown> };

export function receiveReport(report: LocalReport): void {
  if (report.stop === current.stop) current.onReport(report);
}

function gather(patienceMs: number): Promise<World> {
  const world: World = [];
  return new Promise((resolve, reject) => {
    const timeout = setTimeout(() => {
      const late = eachThread((i) => (world[i] === undefined ? [`P${i}`] : [])).flat();
      reject(new StuckError(`the world cannot be stopped: ${late.join(", ")} is inside a long synchronous call`));
    }, patienceMs);
    current.onReport = (report) => {
      world[report.proc] = report;
      if (Object.keys(world).length < threadCount()) return;
      clearTimeout(timeout);
      resolve(world);
    };
    store(watch.stop, ++current.stop);
    requestOfAll(REQUEST.watch);
  });
}

export function withWorldStopped<T>(patienceMs: number, look: (world: World) => T): Promise<T> {
  const result = current.queue
    .then(() => gather(patienceMs))
    .then(look)
    .finally(() => {
      store(watch.stop, 0);
      notify(watch.stop);
    });
  current.queue = Promise.allSettled([result]);
  return result;
}

/** The objects that a pinned goroutine's local frames hold. */
export function heldLocally(world: World, g: G): number[] {
  return get(g, G.localSlot) === 0 ? [] : (world[get(g, G.pin) - 1]?.frames[get(g, G.localSlot)] ?? []);
}
