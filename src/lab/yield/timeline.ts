// Records a short `fanout` run for each policy. It has a runtime of its own, so it needs no particular
// scenario or policy among the measured ones, and cannot disturb them.

import { start } from "../../runtime/host/embedded.ts";
import { labProgram } from "../locate.ts";
import type * as Program from "../programs/yield-timeline.ts";
import { sum } from "../statistics.ts";
import { printable } from "../table.ts";
import { planFor, practicePlan } from "./scenarios.ts";
import { DEFAULT_RATE, type YieldSettings } from "./yield.ts";

/** Long enough for the sender to be preempted a few times. */
export const TIMELINE_MS = 50;
export const TAKES = 3;
const PRACTICE_MS = 1500;

export interface Timeline extends Program.Recording {
  /** As in `YieldSettings.policies`. */
  source: string;
  policy: string;
}

/** `local` comes first and always has company: the policy that was made to mend its blind spot, unless others were chosen. */
export function timelinePolicies(chosen: string[]): string[] {
  const others = chosen.filter((policy) => policy !== "local");
  const beside = others.length === 0 || others.includes("nonempty-count") ? ["nonempty-count"] : [];
  return [...new Set(["local", ...beside, ...others])];
}

/** Another process can spoil so short a run. The choice goes by how long the Ps ran, never by the requests' waits. */
export function leastDisturbed(takes: Program.Recording[]): Program.Recording {
  const busyMs = takes.map(({ lanes }) =>
    sum(lanes.flat().map(({ fromMs, toMs }) => Math.max(0, Math.min(toMs, TIMELINE_MS) - fromMs))),
  );
  return takes[busyMs.indexOf(Math.max(...busyMs))];
}

export async function recordTimelines(
  { procs: list, policies }: YieldSettings,
  progress: (step: string) => void,
): Promise<Timeline[]> {
  const procs = Math.max(...list);
  const traffic = { procs, rate: DEFAULT_RATE, durationMs: TIMELINE_MS };
  const sources = timelinePolicies(policies);
  const lab = await start<typeof Program>(labProgram("yield-timeline"), { procs, yieldPolicy: "never" });
  try {
    progress("timelines: warming up");
    for (const source of sources) {
      await lab.call("setYieldPolicy", source);
      await lab.call("record", practicePlan("fanout", { ...traffic, durationMs: PRACTICE_MS / sources.length }));
    }
    const timelines: Timeline[] = [];
    for (const source of sources) {
      const policy = await lab.call("setYieldPolicy", source);
      progress(`timeline: ${printable(policy)}`);
      const takes: Program.Recording[] = [];
      while (takes.length < TAKES) takes.push(await lab.call("record", planFor("fanout", traffic, 0)));
      timelines.push({ source, policy, ...leastDisturbed(takes) });
    }
    return timelines;
  } finally {
    await lab.close();
  }
}
