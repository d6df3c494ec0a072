// One execution: what runs, and under which settings. It follows from the seed and the flags alone.

import type { Sample } from "../diag/buckets.ts";
import type { Settings } from "../runtime/host/options.ts";
import type { ModelJob, ModelReport } from "./model/protocol.ts";

export const MAX_STRESS_PROCS = 64;
/** For how many steps the other goroutines may run on after `main` has returned. */
export const LINGERING_STEPS = 500_000;
export const RESERVE_BYTES = 1024 * 1024 * 1024;

export interface Plan extends Settings {
  seed: number;
  /** The function to call, and its arguments. */
  export: string;
  args: unknown[];
  stale: boolean;
  /** Queues and work buffers are tiny, so that their overflow paths run. */
  shrunk: boolean;
  maxSteps: number;
  /** The Ps that have a thread waiting for them. */
  threads: number;
  /** The program's output goes to stderr. Otherwise it is dropped. */
  showsOutput: boolean;
  /** The steps whose place in the source is wanted. */
  locate: number[];
  looksFor: FindingKind[];
  /** Where the goroutines were started that earlier seeds have waited for in vain. They are not waited for again. */
  endless: string[];
  wantsResult: boolean;
  /** All that the program does is reported, as a story. */
  tells: boolean;
  /** So is every departure from the order of a script. */
  records: boolean;
  /** In place of the seed's strategy. */
  script?: Script;
  /** For `gort lab scale`. */
  model?: ModelJob;
}

export const PLAIN_RUN = {
  export: "main",
  threads: 0,
  showsOutput: false,
  locate: [],
  looksFor: [],
  endless: [],
  wantsResult: false,
  tells: false,
  records: false,
} satisfies Partial<Plan>;

/** One thread lets another go on. Both are given by their seats. See thread/schedule.ts. */
export interface Switch {
  from: number;
  to: number;
  /** Its place among the decisions of `from`. */
  decision: number;
  /** `from` could have gone on. */
  preempts: boolean;
  step: number;
  time: number;
}

export interface Script {
  switches: Switch[];
  /** More preemptions, by their places among the steps that may be the program's own. */
  chances: number[];
}

export const FINDING_KINDS = ["race", "leak", "lock-order", "missed-yield"] as const;
export type FindingKind = (typeof FINDING_KINDS)[number];

/** A fault that has not made the program fail. */
export interface Finding {
  kind: FindingKind;
  /** The places in the source that make it this one. It is new if one of them is. */
  keys: string[];
  message: string;
  /** For a leak: its goroutines, as a profile has them. */
  samples?: Sample[];
}

export type Found = Finding & { step: number };

export interface StoryEvent {
  /** `run` says that a P has gone over to that goroutine. */
  kind: "run" | "operation" | "access" | "counter";
  step: number;
  time: number;
  proc: number;
  /** Zero for none. */
  goroutine: number;
  text: string;
  value?: string;
  place: string;
}

export interface Step {
  /** Its place among the steps of all threads. */
  number: number;
  /** The number of its P, or -1 for sysmon. */
  proc: number;
  text: string;
  /** The program itself has touched one of its own shared objects. */
  isProgram: boolean;
  where?: string;
}

/** How an execution has ended. `failed` is the fault of the code under test, and `refused` that of the command. */
export type Outcome =
  | { kind: "passed" }
  | { kind: "failed"; message: string; steps: Step[] }
  | { kind: "refused"; message: string }
  | { kind: "needs threads"; procs: number };

/** From a thread to the host. */
export type Report =
  | Outcome
  | ModelReport
  | { kind: "located"; step: number; where: string }
  | { kind: "found"; finding: Found }
  | { kind: "switched"; switches: Switch[] }
  | { kind: "story"; events: StoryEvent[] }
  | { kind: "endless"; origins: string }
  | { kind: "returned"; value: unknown }
  /** Native work is under way that would disturb the next execution. */
  | { kind: "spent" };

export interface Execution {
  outcome: Outcome;
  steps: number;
  /** Of every step: its thread, its operation and its address. */
  hash: number;
  /** Under a script: at how many steps `Script.chances` could have preempted. */
  chances: number;
  findings: Found[];
  switches: Switch[];
  story: StoryEvent[];
  /** For `Plan.endless`. */
  endless: string | undefined;
  result: unknown;
  counted: ModelReport[];
  /** Its runner cannot be used again. */
  isSpent: boolean;
}

export interface Runner {
  run(plan: Plan): Promise<Execution>;
  close(): Promise<void>;
}
