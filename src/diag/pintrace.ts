// GODEBUG=pintrace=1. Each thread reports each cause once.

import { get, getFloat, self } from "../mem/memory.ts";
import { printLine } from "../mem/output.ts";
import { G } from "../sched/layout.ts";
import { functionSites } from "../sched/running/spawn.ts";
import { Closure, closureOf } from "../values/code.ts";
import { describeValue } from "../values/copy/format.ts";
import { describeObstacle, findObstacle } from "../values/portability.ts";
import { sites } from "../values/suspension.ts";
import { savedFrames } from "./stacks/call-stack.ts";
import { type Frame, frameAt } from "./stacks/catalog.ts";

const reported = new Set<string>();

/** Where `g` was started with `fn`. If no compiled code has done that, where the function begins. */
export function placeOfStart(g: G, fn: unknown): Frame | undefined {
  const code = fn instanceof Closure ? fn.code : typeof fn === "function" ? closureOf(fn)?.code : undefined;
  return frameAt(get(g, G.createdAt)) ?? (code && frameAt(-code.id));
}

export function tracePin(g: G, siteId: number, values: unknown[]): void {
  const isStart = functionSites.has(siteId);
  const place = isStart ? placeOfStart(g, values[0]) : frameAt(siteId);
  if (place === undefined || getFloat(g, G.id) < 0) return;
  for (const [i, value] of values.slice(0, isStart ? 1 : undefined).entries()) {
    const obstacle = findObstacle(value, isStart ? "onPurpose" : "suspended");
    if (obstacle === undefined) continue;
    const what =
      value instanceof Closure ? "a function that uses private names" : describeObstacle(obstacle, describeValue);
    reportPin(g, place, isStart ? `it starts with ${what}` : `\`${sites[siteId].names[i]}\` is ${what}`);
  }
}

export function tracePinByCalls(g: G): void {
  const [frame] = savedFrames(g);
  if (frame !== undefined && getFloat(g, G.id) > 0)
    reportPin(g, frame, "a call without await that it has made is unfinished");
}

export function reportPin(g: G, { name, file, line }: Frame, reason: string): void {
  const cause = `${file}:${line}: ${reason}`;
  if (!reported.has(cause))
    printLine(`pintrace: goroutine ${getFloat(g, G.id)} pinned to P${self} in ${name} at ${cause}`);
  reported.add(cause);
}
