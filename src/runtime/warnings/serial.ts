// Says why goroutines have run one after another on this P while another was idle. sysmon measures that
// (sched/serial.ts), and only this thread knows what has kept the goroutine here.

import { savedFrames } from "../../diag/call-stack.ts";
import { declarationOf, type Frame, frameAt } from "../../diag/catalog.ts";
import { get } from "../../mem/memory.ts";
import { familyOf } from "../../sched/family.ts";
import { G } from "../../sched/layout.ts";
import { lastResumed } from "../../sched/serial.ts";
import { ENTER_LOCAL } from "../../sched/spawn.ts";
import { localFramesOf } from "../../sched/stack.ts";
import { Cell } from "../../values/cell.ts";
import { Closure, closureOf } from "../../values/code.ts";
import { describeValue } from "../../values/copy/format.ts";
import { whyUnshareable } from "../../values/data/share.ts";
import { findObstacle, type Obstacle } from "../../values/portability.ts";
import { ENTER, sites } from "../../values/suspension.ts";
import { Cursor } from "../program/iteration.ts";
import { warnOnce } from "./report.ts";

const THRESHOLD_MS = 100;
/** A few calls without `await` most likely mean to take turns, so their time counts for less. */
const FEW_CALLS = { below: 8, weight: 0.1 };
const MAX_NAMED = 3;

interface Cause {
  at: Frame;
  /** Whether there is a cure only where goroutines run for long at a stretch. */
  needsLongRuns: boolean;
  weight: number;
  describe(): string;
}

/** By place: the time that has been lost there, and Infinity once that has been reported. */
const lost = new Map<string, number>();

export function noteSerialTime(g: G, ms: number, runsLong: boolean): void {
  const cause = causeOf(g);
  if (cause === undefined || (cause.needsLongRuns && !runsLong)) return;
  const place = `${cause.at.file}:${cause.at.line}`;
  const own = (lost.get(place) ?? 0) + ms * cause.weight;
  if (own === Infinity) return;
  lost.set(place, own);
  const open = [...lost.values()].filter(Number.isFinite);
  // Each of many places may have lost little, and then the worst of them is reported.
  if (open.reduce((sum, part) => sum + part) < THRESHOLD_MS || own < Math.max(...open)) return;
  lost.set(place, Infinity);
  warnOnce(
    "serial",
    place,
    place,
    () => `goroutines have waited for one P while another was idle. ${cause.describe()}`,
  );
}

function causeOf(g: G): Cause | undefined {
  const family = familyOf(g);
  const [site, values] = lastResumed.g === g ? [lastResumed.site, lastResumed.values] : [0, undefined];
  const frames = [...localFramesOf(g), ...(values === undefined ? [] : [{ site, values }])];
  const at =
    savedFrames(g).at(-1) ?? frameAt(site) ?? (lastResumed.g === g ? frameAt(lastResumed.promiseSite) : undefined);
  if (get(g, G.createdAt) === 0 && (family !== undefined || lastResumed.family !== undefined) && at !== undefined) {
    const calls = (family ?? lastResumed.family)?.calls ?? 0;
    const describe = (): string =>
      `\`${at.name}\` is called without await, and such a call stays on its caller's thread. Start it, or its heavy part, with spawn.`;
    return { at, needsLongRuns: true, weight: calls < FEW_CALLS.below ? FEW_CALLS.weight : 1, describe };
  }
  for (const frame of frames) {
    const cause = localValuesIn(g, frame.site, frame.values);
    if (cause !== undefined) return cause;
  }
  const awaited = lastResumed.g === g && lastResumed.promiseSite !== 0 ? frameAt(lastResumed.promiseSite) : undefined;
  const describe = (): string =>
    "They await a promise here, and go on where that settles. Let them move with `await gosched()` after it, or start the heavy part with spawn.";
  return awaited && { at: awaited, needsLongRuns: true, weight: 1, describe };
}

interface Held extends Obstacle {
  line: number | undefined;
}

function capturesOf(closure: Closure): Held[] {
  return closure.captures.flatMap((capture, i) => {
    const obstacle = findObstacle(capture, "onPurpose");
    const name = closure.code.captureNames[i];
    return obstacle === undefined
      ? []
      : [{ ...obstacle, path: [name, ...obstacle.path], line: declarationOf(-closure.code.id, name) }];
  });
}

function localValuesIn(g: G, site: number, values: unknown[]): Cause | undefined {
  const isStart = site === ENTER_LOCAL;
  const at = frameAt(site === ENTER ? -(values[0] as number) : isStart ? get(g, G.createdAt) : site);
  if (at === undefined) return undefined;
  const [first] = values;
  const closure = first instanceof Closure ? first : isStart ? closureOf(first as object) : undefined;
  const held: Held[] = closure === undefined ? [] : capturesOf(closure);
  if (closure !== undefined && held.length === 0) held.push({ value: closure, path: [], line: undefined });
  if (isStart && closure === undefined) held.push({ value: first, path: [], line: undefined });
  for (const [i, name] of isStart ? [] : sites[site].names.entries()) {
    const obstacle = values[i] === closure ? undefined : findObstacle(values[i], "suspended");
    if (obstacle !== undefined)
      held.push({ ...obstacle, path: [name, ...obstacle.path], line: declarationOf(site, name) });
  }
  const distinct = held.filter(({ value }, i) => held.findIndex((other) => other.value === value) === i);
  if (distinct.length === 0) return undefined;
  const describe = (): string =>
    distinct
      .slice(0, MAX_NAMED)
      .map((it) => explain(it, isStart))
      .join(" ");
  return { at, needsLongRuns: distinct.some(({ value }) => isOfItsThread(value)), weight: 1, describe };
}

/** A socket, say, or a promise. This looks at the value alone, and not at all that it holds. */
function isOfItsThread(value: unknown): boolean {
  if (typeof value !== "object" || value === null || Cell.is(value) || value instanceof Cursor) return false;
  return whyUnshareable(value, 1) !== undefined;
}

function explain({ value, path, line }: Held, isStart: boolean): string {
  if (path.length === 0) {
    return value instanceof Closure
      ? "Their function uses `super`, a #private name or properties of its own, which keep it on its thread. Start a public method."
      : "Their function is a package's, or a method of a class inside a function. Start a function of the program's that calls it.";
  }
  if (value instanceof Cursor)
    return `They are inside a loop over ${describeValue(value.source)}, whose iterator stays on its thread. Loop over share([...items]).`;
  const declared = line === undefined ? "" : ` (line ${line})`;
  const variable = `\`${path[0]}\`${declared}${path
    .slice(1)
    .map((name) => `, which captures \`${name}\``)
    .join("")}`;
  const start = `They ${isStart ? "capture" : "hold"} ${variable}`;
  if (typeof value === "object" && value !== null && Cell.is(value))
    return `${start}, which is assigned again, or not yet. Make it a const before they start, or a field of share({ ... }).`;
  const cure =
    whyUnshareable(value) === undefined
      ? "Make it with share(value)."
      : "It cannot be shared, so keep it in a threadLocal, or start the heavy part with spawn and without it.";
  return `${start}, ${describeValue(value)} of that thread. ${cure}`;
}
