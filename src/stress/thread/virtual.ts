// A probe whose threads take turns in virtual time. It serves one execution after another, on the same thread.

import { createHook } from "node:async_hooks";
import timers from "node:timers/promises";
import { OWN_LISTENER_KEY } from "../../runtime/common/protocol.ts";
import { Run, Seat, seatAt } from "../board.ts";
import type { Outcome } from "../plan.ts";
import { EventLoop, type Immediate } from "./event-loop.ts";
import { makeRepeatable, snapshotGlobals } from "./globals.ts";
import { Probe, type Shared, type Virtual } from "./probe.ts";
import { OVER, type Turns } from "./turns.ts";

/** Taken before the virtual event loop replaces it. */
const realTurn = timers.setImmediate;
/** Node's asynchronous resources that wait for nothing outside the thread. */
const HARMLESS = ["PROMISE", "TickObject", "Microtask", "Immediate", "ZLIB", "gort", "goroutine"];
const MAX_LONELY_SLEEPS = 200;
const STUCK = "every thread of the runtime is blocked, and nothing will wake one";

export abstract class VirtualProbe extends Probe implements Virtual {
  readonly virtual = this;
  protected abstract readonly turns: Turns;
  /** What to tell a user whose program waits for native I/O. */
  protected abstract readonly cureForNativeWork: string;
  private readonly loop = new EventLoop(() => this.turns.time);
  private readonly known = new Map<string, unknown>();
  /** Resolves the pending waitAsync. */
  private onNotified: (() => void) | undefined;
  private uncaught: Immediate | undefined;
  private outsideWork = 0;
  private nativeResource: string | undefined;

  constructor(protected readonly task: Shared) {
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
      this.watcher?.end();
      this.end();
      restoreGlobals();
      if (Atomics.sub(words, Run.active, 1) === 1) Atomics.notify(words, Run.active);
    }
  }

  private takeOverThread(): void {
    setInterval(() => {}, 2 ** 31 - 1);
    this.loop.replaceGlobals();
    makeRepeatable(() => this.now());
    process.setUncaughtExceptionCaptureCallback((error) => this.onUncaught(error, "uncaughtException"));
    const onRejection = (error: unknown): void => this.onUncaught(error, "unhandledRejection");
    process.on("unhandledRejection", Object.assign(onRejection, { [OWN_LISTENER_KEY]: true }));
    if (this.task.self < 0) return;
    const init = (_id: number, type: string): void => {
      if (this.outsideWork === 0 && !HARMLESS.some((harmless) => harmless === type)) this.noteNativeWork(type);
    };
    createHook({ init }).enable();
  }

  /** The runtime's listener throws OVER, which must not happen inside Node's own handling. */
  private onUncaught(error: unknown, origin: NodeJS.UncaughtExceptionOrigin): void {
    const emit = (): unknown => Reflect.apply(process.emit, process, ["uncaughtException", error, origin]);
    const message = (): string =>
      `${this.task.self < 0 ? "sysmon" : "a P"} has crashed: ${error instanceof Error ? error.stack : error}`;
    // Sysmon has no listener, and a P has none before it has started.
    const hasListener = this.task.self >= 0 && process.listenerCount("uncaughtException") > 0;
    this.uncaught ??= {
      run: hasListener ? emit : () => this.finish({ kind: "failed", message: message(), steps: [] }),
    };
  }

  override begin(): void {
    super.begin();
    const { words } = this.board;
    words[this.seat + Seat.hasStarted] = 1;
    if (this.task.self !== 0) Atomics.add(words, Run.active, 1); // The host has counted the first P.
    this.loop.clear();
    this.onNotified = undefined;
    this.uncaught = undefined;
    this.nativeResource = undefined;
  }

  /** Called on each thread when the execution is over. */
  protected end(): void {}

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
        this.didWake();
        return { run: onNotified };
      }
      const immediate = loop.take();
      if (immediate !== undefined) return immediate;
      if (!loop.isHeldOpen()) return { run: () => process.emit("beforeExit", 0) };
      this.block(watched, loop.earliest()?.due ?? Infinity);
    }
  }

  noteNativeWork(resource: string): void {
    this.nativeResource ??= resource;
  }

  private refuseNativeWork(): never {
    this.tell({ kind: "spent" });
    if (this.hasMainReturned) this.finish({ kind: "passed" });
    const message = `the program waits for native I/O (Node's ${this.nativeResource}), ${this.cureForNativeWork}`;
    return this.finish({ kind: "refused", message });
  }

  finish(outcome: Outcome): never {
    if (!this.turns.isOver) {
      this.quietly(() => this.watcher?.conclude(outcome));
      if (outcome.kind !== "passed") this.tell(outcome);
      this.turns.end();
    }
    throw OVER;
  }

  addThreads(procs: number): void {
    const { words } = this.board;
    if (procs > this.plan.threads) this.finish({ kind: "needs threads", procs });
    while (words[Run.seats] <= procs) this.turns.makeReady(seatAt(words[Run.seats]++));
  }

  abstract now(): number;

  get time(): number {
    return this.turns.time;
  }

  wait(address: number, expected: number, ms: number): void {
    if (this.words[address] === expected && ms > 0) this.block(address, this.turns.time + ms);
    this.didRead(address);
  }

  protected block(address: number, deadline: number): void {
    const isLonely = this.task.self < 0 && this.turns.areProcsStuck();
    if (isLonely && ++this.board.words[Run.lonelySleeps] > MAX_LONELY_SLEEPS) this.endStuck();
    if (!this.turns.block(address, deadline)) this.endStuck();
    this.didWake();
  }

  /** After `main`, it is a goroutine that sleeps for ever. */
  private endStuck(): never {
    return this.hasMainReturned ? this.finish({ kind: "passed" }) : this.fail(STUCK);
  }

  waitAsync(address: number, expected: number): Promise<unknown> | undefined {
    this.didRead(address);
    if (this.words[address] !== expected) return undefined;
    this.board.words[this.seat + Seat.watches] = address;
    return new Promise<void>((resolve) => {
      this.onNotified = resolve;
    });
  }

  notify(address: number, count: number): void {
    this.turns.notify(address, count, this.random.below(this.board.words[Run.seats]));
  }

  // Without --stale, every read is fresh.

  peek(_address: number, fresh: number): number {
    return fresh;
  }

  didRead(_address: number): void {}

  didOverwrite(): void {}

  protected didWake(): void {}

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
