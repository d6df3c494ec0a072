// GODEBUG=pintrace=1. Each thread reports each cause once.

import { get, getFloat, self } from "../mem/memory.ts";
import { printLine } from "../mem/output.ts";
import { G } from "../sched/layout.ts";
import { ENTER_LOCAL } from "../sched/spawn.ts";
import { Closure } from "../values/code.ts";
import { describeValue } from "../values/copy/format.ts";
import { describeObstacle, findObstacle } from "../values/portability.ts";
import { sites } from "../values/suspension.ts";
import { savedFrames } from "./call-stack.ts";
import type { Frame } from "./catalog.ts";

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
    report(
      g,
      { ...site, name: site.functionName },
      isStart ? `it starts with ${what}` : `\`${site.names[i]}\` is ${what}`,
    );
  }
}

export function tracePinByCalls(g: G): void {
  const [frame] = savedFrames(g);
  if (frame !== undefined && getFloat(g, G.id) > 0)
    report(g, frame, "a call without await that it has made is unfinished");
}

function report(g: G, { name, file, line }: Frame, reason: string): void {
  const cause = `${file}:${line}: ${reason}`;
  if (!reported.has(cause))
    printLine(`pintrace: goroutine ${getFloat(g, G.id)} pinned to P${self} in ${name} at ${cause}`);
  reported.add(cause);
}
