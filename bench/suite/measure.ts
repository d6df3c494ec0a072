// Runs one workload. Each side is a tinybench task whose "duration" is the figure that its own process measured.
// The tasks take turns, sample by sample, so that the machine's noise falls on both.

import { setTimeout as delay } from "node:timers/promises";
import { Bench, type Task } from "tinybench";
import { freshEachTime, type Session } from "./sessions.ts";
import { Turns } from "./turns.ts";
import type { Workload } from "./workloads.ts";
import type { Workspace } from "./workspace.ts";

/** V8 enters optimized code in the middle of the first run, and from the start of the second. */
const WARM_UPS = 2;
/** Lets the side that has just run finish collecting and put its threads to sleep. */
const SETTLE_MS = 20;

export interface Figures {
  median: number;
  min: number;
  max: number;
  /** In ascending order. */
  samples: number[];
}

export interface SideResult {
  label: string;
  size: number;
  /** Why there are no figures. */
  unavailable?: string;
  figures?: Figures;
}

export interface Plan {
  procs: number;
  rounds: number;
  scale: number;
}

/** Returns a check that throws unless an answer is the expected one, or else the first one given for its size. */
function answerCheck({ expected }: Workload): (side: SideResult, answer: number) => void {
  const bySize = new Map<number, { answer: number; source: string }>();
  return ({ label, size }, answer) => {
    const known =
      bySize.get(size) ?? (expected ? { answer: expected(size), source: "the formula" } : { answer, source: label });
    bySize.set(size, known);
    if (!Number.isFinite(answer) || answer !== known.answer)
      throw new Error(`wrong answer at size ${size}: ${label} gives ${answer}, and ${known.source} ${known.answer}`);
  };
}

function figuresOf(task: Task | undefined): Figures | undefined {
  if (task?.result.state !== "completed") return undefined;
  const { p50, min, max, samples = [] } = task.result.latency;
  return { median: p50, min, max, samples: [...samples] };
}

export async function measure(workload: Workload, plan: Plan, workspace: Workspace): Promise<SideResult[]> {
  const { metric } = workload;
  const bench = new Bench({
    concurrency: "bench",
    iterations: plan.rounds,
    time: 0,
    warmup: !metric.freshProcess,
    warmupIterations: WARM_UPS,
    warmupTime: 0,
    retainSamples: true,
    throws: true,
  });
  const turns = new Turns();
  const check = answerCheck(workload);

  async function takeFigure(side: SideResult, session: Session): Promise<{ overriddenDuration: number }> {
    await delay(SETTLE_MS);
    const sample = await session.sample(side.size);
    check(side, sample.answer);
    const figure = metric.read(sample, side.size);
    if (Number.isNaN(figure)) throw new Error(`${side.label} did not report this measure`);
    // RSS can shrink during a tiny job, and tinybench would put its own timing in place of a negative figure.
    return { overriddenDuration: Math.max(0, figure) };
  }

  const size = Math.min(Math.max(1, Math.round(workload.size * plan.scale)), workload.maxSize ?? Infinity);
  const sessions: Session[] = [];
  const sides = workload.sides(plan.procs).map(({ label, sizeFactor = 1, prepare }): SideResult => {
    const side = { label, size: size * sizeFactor };
    const open = prepare(workspace);
    if (typeof open === "string") return { ...side, unavailable: open };
    const session = metric.freshProcess ? freshEachTime(open) : open();
    sessions.push(session);
    bench.add(label, () => turns.take(() => takeFigure(side, session)), { async: true });
    return side;
  });
  try {
    await bench.run();
  } finally {
    await Promise.all(sessions.map((session) => session.close()));
  }
  return sides.map((side) => ({ ...side, figures: figuresOf(bench.getTask(side.label)) }));
}
