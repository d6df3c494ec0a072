// GODEBUG=goroutineleak=1. The heap is traced as the collector would, except that a goroutine that
// waits on a channel or lock is no root until that object has been reached. Those left over can never wake.

import { forEachFinalizerRoot } from "../../gc/finalizers.ts";
import { forEachPointer } from "../../gc/marking/mark.ts";
import { forEachGlobalRoot } from "../../gc/marking/roots.ts";
import { forEachSpan } from "../../heap/span.ts";
import { isPointer } from "../../heap/word.ts";
import { get, getFloat, writeFloat } from "../../mem/memory.ts";
import { printLine } from "../../mem/output.ts";
import { G, WAITING } from "../../sched/layout.ts";
import { allGoroutines } from "../../sched/running/goroutine.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { awaitedObjects } from "../../sync/waiters.ts";
import { watch } from "../layout.ts";
import { describeGoroutines } from "../stacks/traceback.ts";
import { ObjectIndex } from "./object-index.ts";
import { heldLocally, StuckError, type World, withWorldStopped } from "./stopped-world.ts";

const PATIENCE_MS = 1000;
const reported = new Set<number>();

export function findLeaks(world: World): G[] {
  const reached = new ObjectIndex();
  const reach = (word: number): void => void (isPointer(word) && reached.add(word));
  const waitersOf = new Map<number, G[]>();
  const suspects = new Set<G>();
  const revive = (g: G): void => {
    suspects.delete(g);
    for (const object of [g, ...heldLocally(world, g)]) reach(object);
  };

  for (const g of allGoroutines()) {
    const awaited = awaitedObjects(g);
    const isSuspect =
      get(g, G.status) === WAITING && (awaited.length > 0 || get(g, G.waitReason) === WAIT["select (no cases)"]);
    if (!isSuspect) revive(g);
    else suspects.add(g);
    for (const object of isSuspect ? awaited : []) {
      if (!waitersOf.has(object)) waitersOf.set(object, []);
      waitersOf.get(object)?.push(g);
    }
  }
  forEachGlobalRoot(reach);
  forEachSpan((span) => forEachFinalizerRoot(span, reach));
  for (const { lasting } of world) for (const [, objects] of lasting) objects.forEach(reach);
  for (let i = 0; i < reached.objects.length; i++) {
    waitersOf.get(reached.objects[i])?.forEach(revive);
    forEachPointer(reached.objects[i], reach);
  }
  return [...suspects].filter((g) => getFloat(g, G.id) > 0);
}

function isUnreported(g: G): boolean {
  return reported.size < reported.add(getFloat(g, G.id)).size;
}

/** Prints those that have not been printed before. */
export function printLeaks(leaked: G[], isFresh = isUnreported): void {
  writeFloat(watch.leakedGoroutines, leaked.length);
  const fresh = leaked.filter(isFresh);
  if (fresh.length === 0) return;
  const subject = fresh.length === 1 ? "1 goroutine waits" : `${fresh.length} goroutines wait`;
  printLine(
    `goroutine leak: ${subject} on something that nothing else can reach\n\n${describeGoroutines(fresh).join("\n\n")}\n`,
  );
}

/** `look` gets them while the world is stopped. */
export function withLeaks<T>(look: (leaked: G[]) => T): Promise<T> {
  return withWorldStopped(PATIENCE_MS, (world) => look(findLeaks(world)));
}

export async function reportLeaks(): Promise<void> {
  try {
    await withLeaks(printLeaks);
  } catch (error) {
    if (!(error instanceof StuckError)) throw error;
    printLine(`goroutineleak: no check this time, since ${error.message}`);
  }
}
