// The probe of explore mode. It boots a new runtime for each seed, on the same thread.

import { createHook } from "node:async_hooks";
import timers from "node:timers/promises";
import type { MessagePort } from "node:worker_threads";
import { AT_SAFEPOINT, RESTING, Run, Seat, seatAt } from "../board.ts";
import type { Outcome } from "../plan.ts";
import { mix } from "../random.ts";
import { EventLoop, type Immediate } from "./event-loop.ts";
import { makeRepeatable, snapshotGlobals } from "./globals.ts";
import { OP, Probe, type Shared, type Virtual } from "./probe.ts";
import { StaleReads } from "./stale-reads.ts";
import { NOBODY, Strategy } from "./strategy.ts";
import { OVER, Turns } from "./turns.ts";

export interface ExploreTask extends Shared {
  port: MessagePort;
}

/** To the host: an outcome, or the place in the source of one step. */
export type Report = Outcome | { kind: "located"; step: number; where: string };

/** Taken before the virtual event loop replaces it. */
const realTurn = timers.setImmediate;
/** Node's asynchronous resources that wait for nothing outside the thread. */
const HARMLESS = ["PROMISE", "TickObject", "Microtask", "Immediate", "ZLIB", "gort", "goroutine"];
const MAX_LONELY_SLEEPS = 200;
const STUCK = "every thread of the runtime is blocked, and nothing will wake one";

export class ExploreProbe extends Probe implements Virtual {
  readonly virtual = this;
  private readonly turns = new Turns(this.board, this.seat);
  private readonly loop = new EventLoop(() => this.turns.time);
  private readonly known = new Map<string, unknown>();
  private stale: StaleReads | undefined;
  /** Resolves the pending waitAsync. */
  private onNotified: (() => void) | undefined;
  private uncaught: Immediate | undefined;
  private outsideWork = 0;
  private nativeResource: string | undefined;

  constructor(private readonly task: ExploreTask) {
    super(task);
  }

  /** Runs one execution after another, for ever. */
  async serve(boot: () => void): Promise<never> {
    this.takeOverThread();
    const restoreGlobals = snapshotGlobals();
    const { words } = this.board;
    for (;;) {
      this.turns.awaitTurn();
      this.begin();
      this.loop.soon({ run: boot });
      await this.runLoop();
      restoreGlobals();
      if (Atomics.sub(words, Run.active, 1) === 1) Atomics.notify(words, Run.active);
    }
  }

  private takeOverThread(): void {
    setInterval(() => {}, 2 ** 31 - 1);
    this.loop.replaceGlobals();
    makeRepeatable(() => this.now());
    process.setUncaughtExceptionCaptureCallback((error) => this.onUncaught(error, "uncaughtException"));
    process.on("unhandledRejection", (error) => this.onUncaught(error, "unhandledRejection"));
    if (this.task.self < 0) return;
    const init = (_id: number, type: string): void => {
      if (this.outsideWork === 0 && !HARMLESS.some((harmless) => harmless === type)) this.nativeResource ??= type;
    };
    createHook({ init }).enable();
  }

  /** The runtime's listener throws OVER, which must not happen inside Node's own handling. */
  private onUncaught(error: unknown, origin: NodeJS.UncaughtExceptionOrigin): void {
    this.uncaught ??= { run: () => Reflect.apply(process.emit, process, ["uncaughtException", error, origin]) };
  }

  override begin(): void {
    super.begin();
    const { words } = this.board;
    words[this.seat + Seat.hasStarted] = 1;
    if (this.task.self !== 0) Atomics.add(words, Run.active, 1); // The host has counted the first P.
    this.turns.strategy = new Strategy(this.board, this.plan.seed);
    this.stale = this.plan.stale ? new StaleReads(this.board, this.seat) : undefined;
    this.loop.clear();
    this.onNotified = undefined;
    this.uncaught = undefined;
    this.nativeResource = undefined;
  }

  private async runLoop(): Promise<void> {
    while (!this.turns.isOver) {
      try {
        const immediate = this.nextCallback();
        if (immediate.after !== undefined) await immediate.after;
        immediate.run();
      } catch (error) {
        if (error !== OVER) this.onUncaught(error, "uncaughtException");
      }
      await realTurn(); // Promises settle here.
    }
  }

  private nextCallback(): Immediate {
    const { loop, onNotified, uncaught } = this;
    this.uncaught = undefined;
    if (uncaught !== undefined) return uncaught;
    if (this.nativeResource !== undefined) this.refuseNativeWork();
    for (;;) {
      const watched = this.board.words[this.seat + Seat.watches];
      if (onNotified !== undefined && watched === 0) {
        this.onNotified = undefined;
        this.stale?.catchUp();
        return { run: onNotified };
      }
      const immediate = loop.take();
      if (immediate !== undefined) return immediate;
      if (!loop.isHeldOpen()) return { run: () => process.emit("beforeExit", 0) };
      this.block(watched, loop.earliest()?.due ?? Infinity);
    }
  }

  private refuseNativeWork(): never {
    const message =
      `the program waits for native I/O (Node's ${this.nativeResource}), which explore mode cannot replay. ` +
      "It needs --mode chaos.";
    return this.finish({ kind: "refused", message });
  }

  step(op: number, address: number, operand = 0): void {
    if (this.quiet) return;
    const { turns, seat } = this;
    if (turns.isOver) throw OVER;
    turns.handTo(turns.strategy.choose(seat, op, address));
    const { words } = this.board;
    const number = ++words[Run.steps];
    turns.advance(turns.strategy.stepMs);
    words[Run.hash] = mix(words[Run.hash] + seat, address + Math.imul(op, 0x10000001));
    this.record(number, op, address, operand);
    if (this.plan.locate.length > 0) this.locate(number);
    if (this.task.self < 0) return;
    words[Run.lonelySleeps] = 0;
    if (number > this.plan.maxSteps)
      this.fail(
        `livelock: the program has not ended after ${this.plan.maxSteps} steps. If it needs more, raise --steps.`,
      );
  }

  private locate(step: number): void {
    if (!this.plan.locate.some((wanted) => wanted === step)) return;
    this.tell({ kind: "located", step, where: this.quietly(() => this.inspector.locate()) });
  }

  pause(calm: number, audit?: () => void): void {
    const { words } = this.board;
    const { turns } = this;
    if (turns.isOver) throw OVER;
    words[this.seat + Seat.calm] = calm;
    if (
      audit !== undefined &&
      (calm === RESTING || words[Run.steps] >= words[Run.nextAudit]) &&
      this.isEveryThreadCalm()
    ) {
      words[Run.drainUntil] = 0;
      this.quietly(audit);
    }
    if (calm !== AT_SAFEPOINT) return;
    words[Run.loaded] = 1;
    const busy = turns.strategy.chooseBusy();
    if (busy !== NOBODY) turns.handTo(busy);
    this.step(OP.safepoint, 0);
    this.stopBeingCalm();
  }

  override willWrite(address: number, old: number): void {
    super.willWrite(address, old);
    if (!this.turns.isOver) this.stale?.log(address, old);
  }

  finish(outcome: Outcome): never {
    if (!this.turns.isOver) {
      if (outcome.kind !== "passed") this.tell(outcome);
      this.turns.end();
    }
    throw OVER;
  }

  private tell(report: Report): void {
    this.task.port.postMessage(report);
  }

  addThreads(procs: number): void {
    const { words } = this.board;
    if (procs > this.plan.threads) this.finish({ kind: "needs threads", procs });
    while (words[Run.seats] <= procs) this.turns.makeReady(seatAt(words[Run.seats]++));
  }

  now(): number {
    this.step(OP.clock, 0);
    return this.turns.time;
  }

  wait(address: number, expected: number, ms: number): void {
    if (this.words[address] === expected && ms > 0) this.block(address, this.turns.time + ms);
    this.stale?.didRead(address);
  }

  private block(address: number, deadline: number): void {
    const isLonely = this.task.self < 0 && this.turns.areProcsStuck();
    if (isLonely && ++this.board.words[Run.lonelySleeps] > MAX_LONELY_SLEEPS) this.fail(STUCK);
    if (!this.turns.block(address, deadline)) this.fail(STUCK);
    this.stale?.catchUp();
  }

  waitAsync(address: number, expected: number): Promise<unknown> | undefined {
    this.stale?.didRead(address);
    if (this.words[address] !== expected) return undefined;
    this.board.words[this.seat + Seat.watches] = address;
    return new Promise<void>((resolve) => {
      this.onNotified = resolve;
    });
  }

  notify(address: number, count: number): void {
    this.turns.notify(address, count, this.random.below(this.board.words[Run.seats]));
  }

  peek(address: number, fresh: number): number {
    if (this.stale === undefined || this.quiet) return fresh;
    const value = this.stale.peek(address, fresh);
    if (value !== fresh) this.amend(value);
    return value;
  }

  didRead(address: number): void {
    if (!this.quiet) this.stale?.didRead(address);
  }

  didOverwrite(): void {
    this.stale?.publishAll();
  }

  once<T>(key: string, work: () => T): T {
    if (!this.known.has(key)) this.known.set(key, work());
    return this.known.get(key) as T;
  }

  outside<T>(key: string, work: () => Promise<T>): Promise<T> {
    const result = this.once(key, () => {
      this.outsideWork++;
      return work().finally(() => this.outsideWork--);
    });
    return new Promise((resolve) =>
      this.loop.soon({ after: Promise.allSettled([result]), run: () => resolve(result) }),
    );
  }
}
