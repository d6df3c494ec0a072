// GODEBUG=pintrace=1. Each thread reports each cause once.

import { get, getFloat, self } from "../mem/memory.ts";
import { printLine } from "../mem/output.ts";
import { G } from "../sched/layout.ts";
import { ENTER_LOCAL } from "../sched/spawn.ts";
import { Closure } from "../values/code.ts";
import { describeValue } from "../values/copy/format.ts";
import { describeObstacle, findObstacle } from "../values/portability.ts";
import { sites } from "../values/suspension.ts";

const reported = new Set<string>();

export function tracePin(g: G, siteId: number, values: unknown[]): void {
  const isStart = siteId === ENTER_LOCAL;
  const site = sites[isStart ? get(g, G.createdAt) : siteId];
  if (site === undefined || site.file === "" || getFloat(g, G.id) < 0) return;
  for (const [i, value] of values.slice(0, isStart ? 1 : undefined).entries()) {
    const obstacle = findObstacle(value, isStart ? "onPurpose" : "suspended");
    if (obstacle === undefined) continue;
    const what =
      value instanceof Closure ? "a function that uses private names" : describeObstacle(obstacle, describeValue);
    const cause = `${site.file}:${site.line}: ${isStart ? `it starts with ${what}` : `\`${site.names[i]}\` is ${what}`}`;
    if (!reported.has(cause))
      printLine(`pintrace: goroutine ${getFloat(g, G.id)} pinned to P${self} in ${site.functionName} at ${cause}`);
    reported.add(cause);
  }
}
