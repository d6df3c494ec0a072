// What the host tells the model, and what its threads report.

import type { Callers } from "../checks/callers.ts";

/** In nanoseconds. */
export interface Costs {
  /** A plain read or write of a line that the P has, with the JavaScript around it. */
  access: number;
  /** A locked instruction on such a line. */
  atomic: number;
  /** Moving a line from one core to another. */
  transfer: number;
  clock: number;
  /** What waking a thread costs the waker, and how long it is until that thread runs. */
  notify: number;
  wake: number;
}

export interface ModelJob {
  costs: Costs;
  /** A file URL, and the name of a function that it exports. Without a name, the program reports all the names. */
  url: string;
  name: string | undefined;
  /** The function calls `countOperations`. */
  countsItself: boolean;
  /** Built-in names and file URLs. They are put in force one after another. */
  policies: string[];
}

/** The transfers for one field. */
export interface FieldTally {
  /** The same for the fields that one line holds, in every structure of their kind. */
  line: string;
  field: string;
  transfers: number;
  /** Those of them that no word of the line called for. */
  needless: number;
  /** The time that Ps have waited for them. */
  waitMs: number;
  lines: Set<number>;
  /** For some of the transfers: which it was, who asked, and for a needless one the field that was last written. */
  samples: { at: number; callers: Callers; neighbour: string | undefined }[];
}

/** What one thread has counted while one timer ran. */
export interface Tally {
  accesses: number;
  atomics: number;
  lockWaits: number;
  /** The time for which it was not asleep. */
  awakeMs: number;
  /** By field. */
  fields: Map<string, FieldTally>;
}

/** One call of a benchmark. */
export interface ModelledCall {
  n: number;
  ms: number;
  /** The number of its tally. */
  tally: number;
  /** Goroutines that it had started went on working after it returned. */
  leftWork?: boolean;
  /** Those that the collector began by itself. */
  cycles?: number;
}

/** What the program reports. */
export interface Findings {
  /** The benchmarks of the file. */
  names: string[];
  /** For each policy: its name, and two calls whose difference counts. */
  runs: { policy: string; calls: ModelledCall[] }[];
}

export interface ModelReport {
  kind: "counted";
  /** By number. */
  tallies: Map<number, Tally>;
  /** The program has shared a SharedArrayBuffer of its own, which the model does not see into. */
  hasBuffers: boolean;
  /** From one of the threads. */
  findings: Findings | undefined;
}

export const METER_KEY = "gort.meter";

/** How a program steers the model. It finds this under the global symbol METER_KEY. */
export interface Meter {
  readonly job: ModelJob;
  /** Cache lines are modelled from the beginning of a call to its end. That returns the steps which it has taken. */
  beginCall(): void;
  endCall(): number;
  /** The accesses that goroutines have made since then. */
  workSinceCall(): number;
  newTally(): number;
  /** Zero counts nowhere. */
  countIn(tally: number): void;
  /** The next `countOperations` begins a call. */
  expectLoad(): void;
  /** The model warms a load up, counts for so many steps, and from then on returns false. `window` is what it has counted. */
  countOperations(count: number, stepsPerProc: number): boolean;
  window(): ModelledCall;
  /** For the host's progress line. */
  finishPolicy(): void;
  /** These two end the execution. */
  report(findings: Findings): never;
  fail(message: string): never;
}
