// Every row of the report: what runs, beside what, how large, and the target.

import { availableParallelism } from "node:os";
import { MAX_PROCS } from "../../src/mem/layout.ts";
import {
  CORE_SHARE,
  FIRST_MS_EACH,
  FIRST_TIME,
  type Metric,
  PEAK_HEAP,
  PEAK_RSS,
  RSS_GROWTH,
  RSS_GROWTH_EACH,
  RSS_MIB_EACH,
  TIME,
  TIME_EACH,
  WORST_STEP,
} from "./metrics.ts";
import {
  golang,
  gort,
  gortHost,
  gortMoreProcs,
  gortStartUp,
  nodeStartUp,
  piscina,
  plainNode,
  type Side,
} from "./sides.ts";
import { atMost, atMostMore, atMostTimes, type Target, timesFaster } from "./targets.ts";

/** The targets of the comparisons are set for this many Ps. */
export const TARGET_PROCS = 2;
export const DEFAULT_ROUNDS = 5;

export interface Workload {
  name: string;
  title: string;
  size: number;
  /** `--scale` stops at this. */
  maxSize?: number;
  metric: Metric;
  /** gort, and the peer that it is compared with. */
  sides(procs: number): [Side] | [Side, Side];
  target?: Target;
  /** The right answer, where a formula gives it. Sides of one size must agree in any case. */
  expected?(size: number): number;
  /** Fewer than the default, for samples that are slow or that hardly vary. */
  rounds?: number;
}

export interface Section {
  name: string;
  heading: string;
  /** If set, the section ignores `--procs`. */
  procs?: number;
  workloads: Workload[];
}

const itself = (size: number): number => size;
const sumBelow = (size: number): number => (size * (size - 1)) / 2;
const sumUpTo = (size: number): number => sumBelow(size + 1);

function besideGo(name: string, title: string, size: number, target: Target, rest: Partial<Workload> = {}): Workload {
  return {
    name,
    title,
    size,
    target,
    metric: TIME,
    sides: (procs) => [gort(name, procs), golang(name, procs)],
    ...rest,
  };
}

function costOfProc(name: string, title: string, metric: Metric, target: Target): Workload {
  return {
    name,
    title,
    size: 32,
    maxSize: 64,
    metric,
    sides: () => [gortMoreProcs(), plainNode("peers/bare-workers.ts", "a bare Worker")],
    target,
    expected: itself,
    rounds: 3,
  };
}

const COMPARISONS: Workload[] = [
  besideGo("ping-pong", "Unbuffered ping-pong", 500_000, atMostTimes(1.25), { expected: itself }),
  besideGo("spawn", "Spawn and finish closures", 3_000_000, atMostTimes(1), {
    expected: (size) => Math.floor(size / 2),
    rounds: 3,
  }),
  besideGo("skynet", "Skynet, a ten-way tree", 1_000_000, atMostTimes(0.9), { expected: sumBelow, rounds: 3 }),
  besideGo("buffered", "Buffered producers and consumers", 2_000_000, atMostTimes(2), { expected: sumBelow }),
  besideGo("select", "Four-way select", 400_000, atMostTimes(1.5), { expected: sumBelow }),
  besideGo("sieve", "Prime sieve", 12_000, atMostTimes(2)),
  besideGo("mutex", "Eight goroutines on one mutex", 4_000_000, atMostTimes(1.5), { expected: itself }),
  besideGo("trees", "Binary trees on two goroutines", 200, atMostTimes(1.2)),
  besideGo("trees-heap", "Binary trees, peak heap", 200, atMostTimes(1), { metric: PEAK_HEAP, rounds: 3 }),
  besideGo("timers", "Sleeping timers", 100_000, atMostTimes(2), { expected: itself }),
  besideGo("parked", "RSS per parked goroutine", 1_000_000, atMost(400, "B"), {
    metric: RSS_GROWTH_EACH,
    expected: itself,
    rounds: 1,
  }),
  {
    name: "spawn-join",
    title: "A tiny task from a goroutine",
    size: 10_000,
    metric: TIME_EACH,
    sides: (procs) => [{ ...gort("spawn-join", procs), sizeFactor: 50 }, piscina(procs)],
    target: timesFaster(50),
    expected: sumUpTo,
  },
  {
    name: "host-call",
    title: "A tiny call from the host",
    size: 10_000,
    metric: TIME_EACH,
    sides: (procs) => [{ ...gortHost(procs), sizeFactor: 3 }, piscina(procs)],
    target: timesFaster(3),
    expected: sumUpTo,
  },
  {
    name: "numeric-loop",
    title: "Numeric loop in an async function",
    size: 100_000_000,
    metric: TIME,
    sides: (procs) => [gort("numeric-loop", procs), plainNode("programs/numeric-loop.ts")],
    target: atMostTimes(1.15),
  },
  {
    name: "slice-loop",
    title: "Numeric loop over Slice.f64",
    size: 8000,
    metric: TIME,
    sides: (procs) => [gort("slice-loop", procs), plainNode("peers/array-loop.ts", "Float64Array")],
    target: atMostTimes(1.3),
  },
  {
    name: "unbalanced",
    title: "Unbalanced recursive work",
    size: 200_000,
    metric: TIME,
    sides: (procs) => [gort("unbalanced", procs), gort("unbalanced", 1, "1 P")],
    target: timesFaster(1.8),
  },
  {
    name: "idle-yield",
    title: "backgroundYield, nothing waiting",
    size: 40_000_000,
    metric: TIME_EACH,
    sides: (procs) => [gort("idle-yield", procs)],
    target: atMost(4, "ns"),
    expected: itself,
  },
  {
    name: "stale-read",
    title: "A plain write, until another P reads it",
    size: 1_000_000,
    metric: TIME_EACH,
    sides: () => [gort("stale-read", 2)],
    expected: itself,
  },
  {
    name: "start-up",
    title: "gort run of one line, cache warm",
    size: 1,
    metric: TIME,
    sides: (procs) => [gortStartUp(procs), nodeStartUp()],
    target: atMostMore(300, "ms"),
  },
  costOfProc("proc-time", "Time to start each P", FIRST_MS_EACH, atMost(22.5, "ms")),
  costOfProc("proc-memory", "RSS of each P", RSS_MIB_EACH, atMost(7, "MiB")),
  {
    name: "asleep",
    title: "A sleeping program's share of a core",
    size: 2000,
    metric: CORE_SHARE,
    sides: (procs) => [gort("asleep", procs)],
    expected: itself,
    // About eight seconds into an idle time, V8 compacts each thread's heap once.
    rounds: 7,
  },
];

/** The most that any job may take, as a multiple of Go's time. */
const ANY_JOB = 3.5;

/** The program is the export of `file` that has the workload's name, in camel case. */
function everyday(file: string, name: string, title: string, size: number, factor = ANY_JOB): Workload {
  const program = `everyday/${file}#${name.replace(/-(.)/g, (_, first) => first.toUpperCase())}`;
  return besideGo(name, title, size, atMostTimes(factor), {
    sides: (procs) => [gort(program, procs), golang(name, procs)],
  });
}

function besideNode(name: string, title: string, size: number, peer: string): Workload {
  return {
    name,
    title,
    size,
    metric: TIME,
    sides: (procs) => [gort(`everyday/arithmetic#${name}`, procs), plainNode(`peers/arithmetic.ts#${name}`, peer)],
    target: atMostTimes(1.3),
  };
}

const RECORDS = everyday("records", "records", "Small objects through a channel", 1_000_000, 2);

const EVERYDAY: Workload[] = [
  RECORDS,
  {
    ...RECORDS,
    name: "records-cold",
    title: "Small objects, in a new process",
    metric: FIRST_TIME,
    target: atMostTimes(ANY_JOB),
  },
  everyday("records", "nested", "Objects with nested and optional fields", 500_000),
  everyday("records", "shapes", "Three shapes on one channel", 1_000_000),
  everyday("records", "batches", "Arrays of 100 objects", 1_000_000),
  everyday("records", "requests", "Requests with a channel for the reply", 300_000),
  everyday("streams", "lines", "Strings through a channel", 1_000_000, 1.5),
  everyday("streams", "non-latin", "Non-Latin strings", 1_000_000),
  everyday("streams", "floats", "Floats through two channels", 1_000_000),
  everyday("streams", "blocks", "64 KiB buffers through a channel", 10_000, 2),
  everyday("state", "readers", "A string field under rLock", 8_000_000, 4),
  everyday("state", "cache", "SharedMap, string keys, mostly read", 2_000_000, 1),
  everyday("state", "word-count", "SharedMap, counting words", 2_000_000),
  everyday("state", "sessions", "SharedMap of objects, mostly read", 2_000_000),
  everyday("state", "graph", "A walk through Shared objects", 10_000_000),
  everyday("deadlines", "timeouts", "select with a timeout", 300_000, 1),
  everyday("deadlines", "contexts", "Contexts with a timeout", 400_000, 1),
  everyday("arithmetic", "parallel-matrix", "Matrix product on two goroutines", 500),
  besideNode("matrix", "Matrix product over Slice.f64", 500, "Float64Array"),
  besideNode("calls", "Awaited calls that never block", 40, "plain calls"),
  {
    name: "loop-that-awaits",
    title: "Arithmetic in a loop that awaits",
    size: 200_000,
    metric: TIME,
    sides: (procs) => [
      gort("everyday/arithmetic#inlineSteps", procs),
      gort("everyday/arithmetic#calledSteps", procs, "a plain function"),
    ],
    target: atMostTimes(1.1),
  },
];

function access(name: string, title: string, work: string): Workload {
  return {
    name,
    title,
    size: 1_000_000,
    metric: TIME_EACH,
    sides: (procs) => [gort(`shared-data#${work}`, procs), plainNode("peers/empty-proxy.ts", "an empty proxy")],
    target: atMost(50, "ns"),
    expected: itself,
    rounds: 15,
  };
}

const SHARING: Workload[] = [
  {
    name: "shared-loop",
    title: "Numeric loop over a shared Float64Array",
    size: 2000,
    metric: TIME,
    sides: (procs) => [gort("shared-loop", procs), gort("../peers/array-loop", procs, "a plain one")],
    target: atMostTimes(1.1),
    rounds: 21,
  },
  access("read-item", "Read an item: strings and floats", "readItems"),
  access("write-item", "Write an item: integers and floats", "writeItems"),
  access("read-field", "Read a field: four types", "readFields"),
  access("write-field", "Write a field: integers and floats", "writeFields"),
  access("read-argument", "Read items and fields of arguments", "readArguments"),
  access("map-get", "Map.get, string keys", "readMap"),
  access("map-set", "Map.set, string keys", "writeMap"),
  {
    name: "dropped-views",
    title: "RSS gained by dropped typed arrays of 64 KiB",
    size: 10_000,
    metric: RSS_GROWTH,
    sides: (procs) => [{ ...gort("dropped-views", procs), sizeFactor: 10 }, gort("dropped-views", procs, "a tenth")],
    expected: itself,
    rounds: 1,
  },
];

function pushes(name: string, title: string, metric: Metric): Workload {
  const sides = (procs: number): [Side, Side] => [gort("worst-push", procs), golang("worst-push", procs)];
  return { name, title, size: 1_000_000, metric, sides, target: atMostTimes(1.25), rounds: 7 };
}

function plainCode(name: string, title: string, size: number): Workload {
  const sides = (procs: number): [Side, Side] => [
    gort(`plain-code#${name}`, procs),
    plainNode(`programs/plain-code.ts#${name}`),
  ];
  return { name: `plain-${name}`, title, size, metric: TIME, sides, target: atMostTimes(1.05), rounds: 15 };
}

const COLLECTOR: Workload[] = [
  pushes("worst-push", "The worst push into a ring", WORST_STEP),
  pushes("worst-push-cold", "The worst push, in a new process", { ...WORST_STEP, freshProcess: true }),
  pushes("pushes", "All pushes into a ring", TIME),
  plainCode("products", "Plain code: dot products", 10_000),
  plainCode("folders", "Plain code: a recursive walk", 1000),
  plainCode("jobs", "Plain code: a priority queue", 1_000_000),
];

function growth(name: string, title: string, program: string, size: number, expected = itself): Workload[] {
  const common = {
    size,
    expected,
    target: atMostTimes(10),
    sides: (procs: number): [Side, Side] => [
      { ...gort(program, procs), sizeFactor: 10 },
      gort(program, procs, "a tenth"),
    ],
  };
  return [
    { ...common, name: `${name}-time`, title: `${title}, time`, metric: TIME, rounds: 3 },
    { ...common, name: `${name}-memory`, title: `${title}, RSS`, metric: RSS_GROWTH, rounds: 1 },
  ];
}

const GROWTH: Workload[] = [
  ...growth("goroutines", "Live goroutines", "chain", 50_000),
  ...growth("waiters", "Waiters on one channel", "waiters", 50_000),
  ...growth("pending-timers", "Pending timers", "pending-timers", 50_000),
  ...growth("live-heap", "Live heap objects", "live-heap", 1_000_000),
  ...growth("compile", "Source lines compiled", "compile", 500, (lines) => 10 * Math.ceil(lines / 10)),
];

/** A P for each core is compared with four for each, so on two cores it is two Ps with eight. */
const CORES = Math.min(availableParallelism(), MAX_PROCS / 4);

const CROWDED: Workload[] = COMPARISONS.filter(({ name }) =>
  ["ping-pong", "skynet", "buffered", "mutex", "trees"].includes(name),
).map((workload) => ({
  ...workload,
  name: `crowded-${workload.name}`,
  sides: (procs) => [gort(workload.name, procs), gort(workload.name, CORES, CORES === 1 ? "1 P" : `${CORES} Ps`)],
  target: atMostTimes(1.5),
  rounds: 3,
}));

function underRace(workload: Workload, metric: Metric, what: string, rounds: number): Workload {
  return {
    ...workload,
    name: `race-${workload.name}${metric === TIME ? "" : "-memory"}`,
    title: `${workload.title}, ${what}`,
    sides: (procs) => [workload.sides(procs)[0].racing as Side, { ...workload.sides(procs)[0], label: "without" }],
    target: atMostTimes(10),
    metric,
    rounds,
  };
}

const named = (names: string): Workload[] =>
  [...COMPARISONS, ...EVERYDAY, ...SHARING, ...GROWTH].filter(({ name }) => names.split(" ").includes(name));

const RACE: Workload[] = [
  ...named(
    "ping-pong spawn skynet buffered select sieve mutex trees records requests lines readers word-count graph contexts calls " +
      "read-field map-set parallel-matrix slice-loop shared-loop",
  ).map((workload) => underRace(workload, TIME, "time", 3)),
  ...named("skynet trees parked sessions graph parallel-matrix").map((workload) =>
    underRace(workload, PEAK_RSS, "peak RSS", 1),
  ),
];

export const SECTIONS: Section[] = [
  { name: "peers", heading: "Beside its peers", workloads: COMPARISONS },
  { name: "everyday", heading: "Everyday data", workloads: EVERYDAY },
  { name: "sharing", heading: "Shared data", procs: TARGET_PROCS, workloads: SHARING },
  { name: "collector", heading: "What the collector costs", procs: TARGET_PROCS, workloads: COLLECTOR },
  { name: "growth", heading: "Growth at ten times the size", procs: TARGET_PROCS, workloads: GROWTH },
  { name: "crowded", heading: "Four Ps for each core", procs: 4 * CORES, workloads: CROWDED },
  { name: "race", heading: "The race detector", procs: TARGET_PROCS, workloads: RACE },
];
