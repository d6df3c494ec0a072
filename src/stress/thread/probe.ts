// The stress build of the runtime is the real source with a few modules replaced by those in
// ../instrumented. They report to the thread's probe, which outlives the runtime that it watches.

import type { MessagePort } from "node:worker_threads";
import { instantiateKernel, type Kernel } from "../../mem/kernel.ts";
import type { G, P } from "../../sched/layout.ts";
import { Board, BUSY, RESTING, Run, Seat, STEP_HISTORY, StepRecord, seatAt } from "../board.ts";
import type { Finding, Outcome, Plan, Report, Step } from "../plan.ts";
import { Random } from "../random.ts";

// biome-ignore format: a table
export const OPS = [
  "load", "peek", "peekFloat", "poke", "exchange", "add", "and", "or", "cas", "wait", "notify", "clock", "safepoint", "read", "write",
  "index", "release",
] as const;
export const OP = Object.fromEntries(OPS.map((name, op) => [name, op])) as Record<(typeof OPS)[number], number>;

/** What the host gives every thread of a stress run. */
export interface Shared {
  memory: WebAssembly.Memory;
  board: SharedArrayBuffer;
  /** A word for each word of `memory`, for the checks' own notes. */
  shadow: SharedArrayBuffer;
  self: number;
  port: MessagePort;
}

/** What only the runtime can tell the probe. */
export interface Inspector {
  lastSteps(): Step[];
  /** The places in the source that have led to the current step. */
  locate(): string;
}

export interface Survey {
  /** They wait on something that no goroutine which could run can reach. */
  unreachable: G[];
  /** Some thread has a timer or request of Node's under way, whose callback may hold anything. */
  expectsCallback: boolean;
}

/** How a P of `gort stress` looks for findings. See findings/install.ts. */
export interface Watcher {
  whenCalm(calm: number): void;
  auditYields(procs: P[]): void;
  noteYieldCall(): void;
  noteCounter(address: number): void;
  checkForLeaks(): Promise<void>;
  judge(survey: Survey): void;
  /** A report of a failure, with what the journal adds to it. */
  explain(message: string): string;
  /** Called on the thread that ends the execution. */
  conclude(outcome: Outcome): void;
  /** Called on each thread afterwards. */
  end(): void;
}

export abstract class Probe {
  readonly board: Board;
  readonly words: Int32Array;
  readonly shadow: Int32Array;
  readonly kernel: Kernel;
  readonly seat: number;
  /** One object for all executions, since a runtime may serve several. */
  readonly plan = {} as Plan;
  inspector!: Inspector;
  watcher: Watcher | undefined;
  /** For the runtime's and the program's random numbers. */
  random!: Random;
  /** While a check runs, nothing is a step. */
  quiet = false;

  constructor(protected readonly shared: Shared) {
    this.board = new Board(shared.board);
    this.words = new Int32Array(shared.memory.buffer);
    this.shadow = new Int32Array(shared.shadow);
    this.kernel = instantiateKernel(shared.memory);
    this.seat = seatAt(shared.self + 1);
    Math.random = () => this.random.fraction();
  }

  /** Reads the plan of the next execution. */
  begin(): void {
    Object.assign(this.plan, { script: undefined }, JSON.parse(this.board.textAt(0)));
    this.random = Random.seeded(this.plan.seed, 100 + this.shared.self);
    this.quiet = false;
    this.watcher = undefined;
  }

  /** In milliseconds. Reading it is no step. */
  abstract readonly time: number;

  get hasMainReturned(): boolean {
    return this.board.words[Run.mainReturnedAt] !== 0;
  }

  tell(report: Report): void {
    this.shared.port.postMessage(report);
  }

  find(finding: Finding): void {
    if (this.plan.looksFor.includes(finding.kind))
      this.tell({ kind: "found", finding: { ...finding, step: this.board.words[Run.steps] } });
  }

  /** A point where another thread may go first. The operation comes right after it. */
  abstract step(op: number, address: number, operand?: number): void;
  /** Says that this thread is calm. When all are, it may call `audit`. */
  abstract pause(calm: number, audit?: () => void): void;
  abstract finish(outcome: Outcome): never;
  abstract addThreads(procs: number): void;

  /** Undefined where the runtime gets the real clock, futexes and operating system. */
  abstract readonly virtual: Virtual | undefined;

  /** Called before every write to the runtime's buffer. */
  willWrite(_address: number, _old: number): void {
    if (this.board.words[this.seat + Seat.calm] === RESTING && !this.quiet) this.stopBeingCalm();
  }

  protected stopBeingCalm(): void {
    this.board.words[this.seat + Seat.calm] = BUSY;
  }

  protected isEveryThreadCalm(): boolean {
    const { words } = this.board;
    for (let i = 0; i < words[Run.seats]; i++) if (Atomics.load(words, seatAt(i) + Seat.calm) === BUSY) return false;
    return true;
  }

  protected record(number: number, op: number, address: number, operand: number): void {
    const { words } = this.board;
    const index = words[this.seat + Seat.stepCount]++ & (STEP_HISTORY - 1);
    const record = this.seat + Seat.steps + index * StepRecord.layout.words;
    words[record + StepRecord.number] = number;
    words[record + StepRecord.op] = op;
    words[record + StepRecord.address] = address;
    words[record + StepRecord.found] = this.words[address];
    words[record + StepRecord.operand] = operand;
  }

  /** Says that the last step has found a stale value. */
  protected amend(found: number): void {
    const { words } = this.board;
    const index = (words[this.seat + Seat.stepCount] - 1) & (STEP_HISTORY - 1);
    const record = this.seat + Seat.steps + index * StepRecord.layout.words;
    words[record + StepRecord.found] = found;
    words[record + StepRecord.operand] = 1;
  }

  quietly<T>(look: () => T): T {
    const wasQuiet = this.quiet;
    this.quiet = true;
    try {
      return look();
    } finally {
      this.quiet = wasQuiet;
    }
  }

  /** Loading a runtime is no part of an execution, which may just as well find one loaded. */
  apart<T>(load: () => T): T {
    const { random } = this;
    this.random = Random.seeded(0, 1000 + this.shared.self);
    const loaded = this.quietly(load);
    this.random = random;
    return loaded;
  }

  fail(message: string): never {
    const describe = (): Outcome => ({
      kind: "failed",
      message: this.watcher?.explain(message) ?? message,
      steps: this.inspector.lastSteps(),
    });
    return this.finish(this.quietly(describe));
  }
}

/** What explore mode stands in for. */
export interface Virtual {
  now(): number;
  wait(address: number, expected: number, ms: number): void;
  waitAsync(address: number, expected: number): Promise<unknown> | undefined;
  notify(address: number, count: number): void;
  /** The value that a peek finds, where a load would find `fresh`. */
  peek(address: number, fresh: number): number;
  /** This thread has read a word in a way that cannot be stale. */
  didRead(address: number): void;
  /** A range of words has been written. */
  didOverwrite(): void;
  /** Does real asynchronous work once for each `key`, and gives its result at a point that does not depend on it. */
  outside<T>(key: string, work: () => Promise<T>): Promise<T>;
  /** The program waits for something that is outside virtual time. */
  noteNativeWork(resource: string): void;
  /** The same as `outside`, for synchronous work. */
  once<T>(key: string, work: () => T): T;
}
