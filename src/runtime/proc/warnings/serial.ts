// Says why goroutines have run one after another on this P while another was idle. sysmon measures that
// (sched/idling/serial.ts), and only this thread knows what has kept the goroutine here.

import { placeOfStart } from "../../../diag/pintrace.ts";
import { savedFrames } from "../../../diag/stacks/call-stack.ts";
import { type Frame, frameAt } from "../../../diag/stacks/catalog.ts";
import { get } from "../../../mem/memory.ts";
import { lastResumed } from "../../../sched/idling/serial.ts";
import { G } from "../../../sched/layout.ts";
import { type Family, familyOf } from "../../../sched/running/family.ts";
import { canHandOver, startHandingOver } from "../../../sched/running/hand-over.ts";
import { functionSites } from "../../../sched/running/spawn.ts";
import { localFramesOf } from "../../../sched/running/stack.ts";
import { describeValue } from "../../../values/copy/format.ts";
import { ENTER } from "../../../values/suspension.ts";
import { onCore } from "./core-wait.ts";
import { explainOrigin, originOfPile } from "./package-closures.ts";
import { explain, isOfItsThread, localValuesIn } from "./pins.ts";
import { THRESHOLD_MS, warnOfSerial } from "./report.ts";

/** A few calls without `await` most likely mean to take turns, so their time counts for less. */
const FEW_CALLS = { below: 8, weight: 0.1 };

const WITH_CALLS = "They stay with their unfinished calls without await. Await those, or start them with spawn.";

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
  if (lost.get(place) === Infinity) return;
  const own = (lost.get(place) ?? 0) + onCore(ms) * cause.weight;
  lost.set(place, own);
  const open = [...lost.values()].filter(Number.isFinite);
  // Each of many places may have lost little, and then the worst of them is reported.
  if (open.reduce((sum, part) => sum + part) < THRESHOLD_MS || own < Math.max(...open)) return;
  lost.set(place, Infinity);
  warnOfSerial(cause.at, cause.describe);
}

function causeOf(g: G): Cause | undefined {
  const last = lastResumed.g === g ? lastResumed : undefined;
  const awaited = frameAt(last?.promiseSite ?? 0);
  const family = familyOf(g) ?? last?.family;
  const call =
    family === undefined || family.origin === g || get(g, G.createdAt) !== 0
      ? undefined
      : (savedFrames(g).at(-1) ?? awaited);
  if (call !== undefined) {
    const origin = originOfPile();
    if (origin !== undefined)
      return { at: origin.at, needsLongRuns: true, weight: 1, describe: () => explainOrigin(origin) };
    const describe = (): string =>
      `\`${call.name}\` is called without await, and such a call stays on its caller's thread. Start it, or its heavy part, with spawn.`;
    return {
      at: call,
      needsLongRuns: true,
      weight: (family as Family).calls < FEW_CALLS.below ? FEW_CALLS.weight : 1,
      describe,
    };
  }
  const frames = [
    ...localFramesOf(g),
    ...(last?.values === undefined ? [] : [{ site: last.site, values: last.values }]),
  ];
  for (const { site, values } of frames) {
    const at = functionSites.has(site)
      ? placeOfStart(g, values[0])
      : frameAt(site === ENTER ? -(values[0] as number) : site);
    const held = at === undefined ? [] : localValuesIn(site, values);
    if (at !== undefined && held.length > 0)
      return { at, needsLongRuns: held.every(isOfItsThread), weight: 1, describe: () => explain(held) };
  }
  const at = awaited ?? savedFrames(g)[0];
  if (family !== undefined) return at && { at, needsLongRuns: true, weight: 1, describe: () => WITH_CALLS };
  if (awaited === undefined) return undefined;
  if (canHandOver(g, last?.promised)) return void startHandingOver();
  const describe = (): string =>
    `They await ${describeValue(last?.promised)} here, and go on with it on the same thread. Start the heavy part with spawn.`;
  return { at, needsLongRuns: true, weight: 1, describe };
}
