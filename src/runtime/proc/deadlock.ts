// When every goroutine is asleep. Under `gort run` that is a deadlock. A host may still wake one with
// a later request, so there it is a deadlock only if no request could reach what any of them waits on.

import { deadlockReport } from "../../diag/stacks/traceback.ts";
import { traceLocal } from "../../gc/marking/local-trace.ts";
import { forEachPointer } from "../../gc/marking/mark.ts";
import { globalRoots } from "../../gc/state.ts";
import { load } from "../../mem/atomics.ts";
import { get, getFloat } from "../../mem/memory.ts";
import { G, mailbox, WAITING } from "../../sched/layout.ts";
import { allGoroutines } from "../../sched/running/goroutine.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { awaitedObjects } from "../../sync/waiters.ts";
import { builtin } from "../../values/code.ts";
import { addressOf, type Handle, refresh } from "../../values/handle.ts";
import { localRoots } from "../../values/local-roots.ts";
import { EXIT, end } from "./ending.ts";
import { registry } from "./modules/registry.ts";
import { onEveryThread } from "./procs.ts";
import { task, tellHost } from "./task.ts";

export function onAllAsleep(position: number): void {
  if (task.argv !== undefined || !registry().has("ready")) end(EXIT.failure, deadlockReport());
  if (load(mailbox.unanswered) > 0) tellHost({ kind: "asleep", position });
}

const moduleLevelObjects = builtin(function moduleLevelObjects(): object[] {
  const found: object[] = [];
  traceLocal([localRoots.lasting, localRoots.retained], (handle) => refresh(handle) && found.push(handle));
  return found;
});

function reachesAny(roots: number[], targets: Set<number>): boolean {
  const seen = new Set(roots);
  for (const object of seen) {
    if (targets.has(object)) return true;
    forEachPointer(object, (target) => seen.add(target));
  }
  return false;
}

/** `isUndisturbed` says whether no other request has been read since this one. */
export async function probeForDeadlock(certain: boolean, isUndisturbed: () => boolean): Promise<void> {
  const held = (await onEveryThread(moduleLevelObjects)).flat() as Handle[];
  const goroutines = allGoroutines().filter((g) => getFloat(g, G.id) > 0);
  if (!isUndisturbed() || goroutines.some((g) => get(g, G.status) !== WAITING || get(g, G.waitReason) === WAIT.sleep))
    return;
  // A later call might settle a promise, for all that can be seen from here.
  const mayWake = (): boolean =>
    goroutines.some((g) => get(g, G.waitReason) === WAIT.promise) ||
    reachesAny([...globalRoots.map(load), ...held.map(addressOf)], new Set(goroutines.flatMap(awaitedObjects)));
  if ((certain || !mayWake()) && isUndisturbed()) end(EXIT.failure, deadlockReport());
}
