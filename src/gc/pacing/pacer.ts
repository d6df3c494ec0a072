// When to start a cycle, and how hard allocation must assist it. This is plain arithmetic on bytes.
//
// A cycle should end as the heap reaches its goal, with marking at a quarter of the CPU. So it must
// start earlier by the runway: what the program allocates while that much marking is done. The pacer
// predicts it from cons/mark, the ratio of the rates of allocating and of scanning.

export const GOAL_UTILIZATION = 0.25;
export const HEAP_MINIMUM = 4 * 1024 * 1024;
/** The trigger lies between these fractions of the way from the marked heap to the goal. */
const EARLIEST_TRIGGER = 0.7;
const LATEST_TRIGGER = 0.95;
export const MAX_OVERSHOOT = 1.1;

export type Estimator = "avg2" | "pi" | "max5";

export interface Estimate {
  consMark: number;
  /** The PI controller's accumulated error. */
  integral: number;
  /** The last four measurements, newest first. */
  samples: number[];
}

export const FIRST_ESTIMATE: Estimate = { consMark: 0, integral: 0, samples: [0, 0, 0, 0] };

export interface CycleReport {
  /** From the point where the cycle really started to the end of marking. */
  allocated: number;
  scanWork: number;
  /** The shares of all Ps' time that went to marking: apart from idle marking, and idle marking alone. */
  utilization: number;
  idleUtilization: number;
}

export function measureConsMark({
  allocated,
  scanWork,
  utilization,
  idleUtilization,
}: CycleReport): number | undefined {
  if (allocated <= 0 || scanWork <= 0) return undefined;
  const share = Math.min(utilization, 0.99);
  return (allocated * (share + idleUtilization)) / (scanWork * (1 - share));
}

export interface Gains {
  proportional: number;
  integralTime: number;
  resetTime: number;
  min: number;
  max: number;
}

/** One step of a PI controller with anti-windup. After a NaN or an overflow it starts afresh from `min`. */
export function controlPI(
  gains: Gains,
  integral: number,
  error: number,
  period: number,
): { output: number; integral: number; ok: boolean } {
  const raw = gains.proportional * error + integral;
  const output = Math.min(gains.max, Math.max(gains.min, raw));
  const next =
    integral +
    ((gains.proportional * period) / gains.integralTime) * error +
    (period / gains.resetTime) * (output - raw);
  return Number.isFinite(raw) && Number.isFinite(next)
    ? { output, integral: next, ok: true }
    : { output: gains.min, integral: 0, ok: false };
}

const CONS_MARK_GAINS: Gains = { proportional: 0.9, integralTime: 4, resetTime: 1000, min: -1000, max: 1000 };

export function nextEstimate(estimator: Estimator, last: Estimate, measured: number): Estimate {
  const samples = [measured, ...last.samples.slice(0, 3)];
  if (estimator === "avg2") return { consMark: (measured + last.samples[0]) / 2, integral: 0, samples };
  if (estimator === "max5") return { consMark: Math.max(measured, ...last.samples), integral: 0, samples };
  const { output, integral, ok } = controlPI(CONS_MARK_GAINS, last.integral, measured - last.consMark, 1);
  return { consMark: ok ? output : 0, integral, samples };
}

export interface HeapFacts {
  /** Negative when the collector is off. */
  gcPercent: number;
  marked: number;
  /** What the threads' own roots count for. Like Go's stacks and globals, they raise the goal. */
  rootBytes: number;
  lastScanWork: number;
  /** The goal is never above this. */
  ceiling: number;
}

/** The heap that fits under a memory limit beside `otherBytes`, with 3% to spare for the pacer's errors. */
export function limitGoal(memoryLimit: number, otherBytes: number): number {
  const room = memoryLimit - otherBytes;
  return Math.max(0, room - Math.max(0.03 * room, 1024 * 1024));
}

/** The GOGC that would give this goal. */
export function effectivePercent(goal: number, marked: number, rootBytes: number): number {
  return (100 * (goal - marked)) / Math.max(1, marked + rootBytes);
}

export function heapGoal({ gcPercent, marked, rootBytes, ceiling }: HeapFacts): number {
  const proportional = marked + ((marked + rootBytes) * gcPercent) / 100;
  const goal = gcPercent < 0 ? Infinity : Math.max(proportional, (HEAP_MINIMUM * gcPercent) / 100);
  return Math.max(marked, Math.min(goal, ceiling));
}

export function heapTrigger(facts: HeapFacts, consMark: number): number {
  const { marked } = facts;
  const goal = heapGoal(facts);
  if (goal === Infinity) return Infinity;
  const runway = (Math.max(0, consMark) * (1 - GOAL_UTILIZATION) * facts.lastScanWork) / GOAL_UTILIZATION;
  const earliest = marked + (goal - marked) * EARLIEST_TRIGGER;
  const latest = Math.max(marked + (goal - marked) * LATEST_TRIGGER, goal - HEAP_MINIMUM);
  return Math.max(earliest, Math.min(latest, goal - runway));
}

export interface Progress {
  goal: number;
  live: number;
  liveAtStart: number;
  /** Scan work: done so far, and done in the whole of the last cycle. */
  done: number;
  expected: number;
}

/** Bytes to scan for each byte allocated, so that marking ends as the heap reaches the goal. */
export function assistRatio({ goal, live, liveAtStart, done, expected }: Progress): number {
  let target = goal;
  let work = expected;
  // A heap that grows has more to scan than last time. Assume the worst, and allow some more room for it.
  if (done > expected || live > goal) {
    work = Math.max(liveAtStart, expected);
    target = goal * MAX_OVERSHOOT;
  }
  return Math.max(work - done, 1000) / Math.max(target - live, 1);
}

/** How a quarter of the Ps' time is made up: of whole Ps, and a share of the time of each P. */
export function markWorkers(procs: number): { dedicated: number; fractional: number } {
  const total = procs * GOAL_UTILIZATION;
  const rounded = Math.round(total);
  if (Math.abs(rounded / total - 1) <= 0.3) return { dedicated: rounded, fractional: 0 };
  return { dedicated: Math.floor(total), fractional: (total - Math.floor(total)) / procs };
}
