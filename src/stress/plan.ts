// One execution: what runs, and under which settings. It follows from the seed and the flags alone.

import type { Settings } from "../runtime/host/options.ts";
import type { ModelJob, ModelReport } from "./model/protocol.ts";

export const MAX_STRESS_PROCS = 64;
export const RESERVE_BYTES = 1024 * 1024 * 1024;

export interface Plan extends Settings {
  seed: number;
  /** The arguments of `main`. */
  args: string[];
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
  /** For `gort lab scale`. */
  model?: ModelJob;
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

/** From a thread to the host: an outcome, the place in the source of one step, or what the model has counted. */
export type Report = Outcome | { kind: "located"; step: number; where: string } | ModelReport;

export interface Execution {
  outcome: Outcome;
  steps: number;
  /** Of every step: its thread, its operation and its address. */
  hash: number;
  /** Its runner cannot be used again. */
  isSpent: boolean;
}

export interface Runner {
  run(plan: Plan): Promise<Execution>;
  close(): Promise<void>;
}
