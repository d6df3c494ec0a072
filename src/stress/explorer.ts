// The host's side of explore mode: a set of threads and one buffer, which serve seed after seed.

import { setFlagsFromString } from "node:v8";
import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { CHUNK_PAGES, heap } from "../heap/layout.ts";
import { instantiateKernel } from "../mem/kernel.ts";
import { HEAP_START, MAX_PAGES, MAX_PROCS, PAGE_SHIFT, pageTablesOf, REGION } from "../mem/layout.ts";
import { DEBUG_LOG, newNotebook } from "../mem/records/notebook.ts";
import { usedRanges } from "../race/layout.ts";
import { KeeperLinks } from "../runtime/host/keeper-links.ts";
import { createPool, presetMemory } from "../runtime/host/pool.ts";
import { reserve } from "../runtime/host/reservation.ts";
import { procAt } from "../sched/layout.ts";
import { Board, READY, Run, Seat, seatAt } from "./board.ts";
import { executionOf, outcomeIn } from "./execution.ts";
import { type Execution, type Outcome, type Plan, RESERVE_BYTES, type Report, type Runner } from "./plan.ts";
import { Random } from "./random.ts";
import { giveTurn } from "./thread/turns.ts";

/** In real time. The first step of a campaign also waits for the compiler. */
const PATIENCE_MS = 20_000;
const BY_PROC = ["procs", "caches", "markers", "latencies"];
const BY_PAGE = ["chunks", "pageOwners", "pageClasses"];

/**
 * Each thread runs much code a few times in each seed, and a program's own is new each time. V8's optimizer would spend
 * more on that than it saves, and its baseline compiler less. With ten times its usual threshold it takes mostly the probe.
 */
export function optimizeLater(): void {
  const isNode20 = process.versions.node.startsWith("20.");
  setFlagsFromString(isNode20 ? "--interrupt-budget=1320000" : "--invocation-count-for-turbofan=30000");
  setFlagsFromString("--always-sparkplug");
}

export class Explorer implements Runner {
  private readonly memory = reserve(RESERVE_BYTES);
  private readonly words = new Int32Array(this.memory.buffer);
  private readonly kernel = instantiateKernel(this.memory);
  private readonly shadow = new SharedArrayBuffer(this.memory.buffer.byteLength);
  private readonly raceMemory = reserve(RESERVE_BYTES);
  private readonly raceKernel = instantiateKernel(this.raceMemory);
  private readonly notebook = newNotebook();
  private readonly board = new Board();
  private readonly pool = createPool("stress-thread.js");
  private readonly keeper = new KeeperLinks();
  /** By seat. */
  private readonly ports: MessagePort[] = [];
  private death: string | undefined;

  /** With a buffer for its cache lines, it runs the model of `gort lab scale`. */
  constructor(private readonly lines?: SharedArrayBuffer) {}

  async run(plan: Plan): Promise<Execution> {
    this.addThreads(plan.procs);
    this.reset({ ...plan, threads: this.ports.length - 1 });
    giveTurn(this.board.words, seatAt(1));
    const trouble = await this.untilOver();
    const { words } = this.board;
    const reports = this.ports.slice(0, words[Run.seats]).flatMap(drain);
    // A goroutine that outlives `main` has never made a program fail.
    const isFault = trouble !== undefined && (this.death !== undefined || words[Run.mainReturnedAt] === 0);
    const outcome: Outcome =
      outcomeIn(reports) ?? (isFault ? { kind: "failed", message: trouble, steps: [] } : { kind: "passed" });
    if (outcome.kind === "needs threads" && trouble === undefined) {
      this.addThreads(outcome.procs);
      return this.run(plan);
    }
    if (trouble !== undefined && !isFault && plan.looksFor.includes("leak")) {
      const message = `goroutine leak: a goroutine has not ended after main has returned\n\n${trouble}`;
      reports.push({ kind: "found", finding: { step: words[Run.steps], kind: "leak", keys: [trouble], message } });
    }
    const isSpent = trouble !== undefined || reports.some(({ kind }) => kind === "spent");
    return executionOf(outcome, reports, {
      steps: words[Run.steps],
      hash: words[Run.hash],
      chances: words[Run.chances],
      isSpent,
    });
  }

  /** How far the execution of a model has come. */
  get policiesDone(): number {
    return this.board.words[Run.policiesDone];
  }

  close(): Promise<void> {
    for (const port of this.ports) port.close();
    this.keeper.close();
    return this.pool.destroy();
  }

  private addThreads(procs: number): void {
    while (this.ports.length <= procs) {
      const { port1, port2 } = new MessageChannel();
      const self = this.ports.push(port1) - 2;
      const task = {
        mode: this.lines === undefined ? "explore" : "model",
        lines: this.lines,
        memory: this.memory,
        raceMemory: this.raceMemory,
        notebook: this.notebook,
        board: this.board.buffer,
        shadow: this.shadow,
        self,
        port: port2,
        link: this.keeper.linkFor(self),
      };
      this.pool.run(task, { transferList: [port2, task.link.port] as never }).catch((error: Error) => {
        this.death ??= `a thread of the runtime has died: ${error.message}`;
        Atomics.notify(this.board.words, Run.active);
      });
    }
  }

  private reset(plan: Plan): void {
    const { board } = this;
    this.clearMemory(board.words[Run.seats]);
    presetMemory(this.words, plan);
    const { logs } = this.notebook;
    for (let start = 0; start < logs.byteLength; start += DEBUG_LOG.size)
      new Uint8Array(logs, start, DEBUG_LOG.ringHead).fill(0);
    board.clear();
    board.addText(JSON.stringify(plan));
    board.words[Run.random] = Random.seeded(plan.seed, 2).next();
    board.words[Run.seats] = plan.procs + 1;
    board.words[Run.active] = 1;
    for (let i = 0; i <= plan.procs; i++) board.words[seatAt(i) + Seat.state] = READY;
  }

  /** Zeroes what the last execution may have touched. */
  private clearMemory(threads: number): void {
    const zero = (start: number, count: number): void => this.kernel.fill(start, 0, count);
    const firstPage = HEAP_START >> PAGE_SHIFT;
    const pages = (this.words[heap.chunks] + 1) * CHUNK_PAGES;
    for (const [name, { start, words }] of Object.entries(REGION)) {
      const perPage = words / MAX_PAGES;
      if (BY_PAGE.includes(name)) zero(start + firstPage * perPage, pages * perPage);
      else if (BY_PROC.includes(name)) zero(start, (threads * words) / MAX_PROCS);
      // Every runtime writes the types that it uses, and nothing writes to the mailbox.
      else if (name !== "types" && name !== "mailbox") zero(start, words);
    }
    const { heapEnd, tables } = pageTablesOf(this.words.length);
    for (const { start, words } of Object.values(tables)) {
      const perPage = words / (heapEnd >> PAGE_SHIFT);
      zero(start + firstPage * perPage, Math.min(pages * perPage, words - firstPage * perPage));
    }
    new Int32Array(this.shadow).fill(0, REGION.procs.start, procAt(threads));
    for (const [start, count] of usedRanges(new Int32Array(this.raceMemory.buffer), firstPage, firstPage + pages))
      this.raceKernel.fill(start, 0, count);
    zero(HEAP_START, (pages - CHUNK_PAGES) << PAGE_SHIFT);
  }

  /** Resolves when every thread has finished, or to why they never will. */
  private async untilOver(): Promise<string | undefined> {
    const { words } = this.board;
    for (let steps = -1, since = 0; this.death === undefined; ) {
      const active = Atomics.load(words, Run.active);
      if (active === 0) return undefined;
      if (words[Run.steps] !== steps) [steps, since] = [words[Run.steps], performance.now()];
      else if (performance.now() - since > PATIENCE_MS)
        return `livelock: a synchronous call has run for ${PATIENCE_MS / 1000} s without touching anything shared`;
      await Atomics.waitAsync(words, Run.active, active, 1000).value;
    }
    return this.death;
  }
}

function drain(port: MessagePort): Report[] {
  const next = receiveMessageOnPort(port);
  return next === undefined ? [] : [next.message, ...drain(port)];
}
