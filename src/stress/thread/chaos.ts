// The probe of chaos mode. The threads run in parallel, on the real clock and event loop, and
// hesitate at random steps. Now and then one holds the others at their next calm point, and audits.

import { AT_SAFEPOINT, BUSY, Run, Seat } from "../board.ts";
import type { Outcome } from "../plan.ts";
import { Random } from "../random.ts";
import { OP, Probe, type Shared } from "./probe.ts";

const AUDIT_ODDS = 64;
const AUDIT_PATIENCE_MS = 0.5;
const NEVER_WOKEN = new Int32Array(new SharedArrayBuffer(4));

export class ChaosProbe extends Probe {
  readonly virtual = undefined;
  private readonly delays: Random;
  private readonly odds: number;

  constructor(private readonly task: Shared & { origin: [number, number] }) {
    super(task);
    this.begin();
    this.delays = Random.seeded(this.plan.seed, 1000 + task.self);
    this.odds = Random.seeded(this.plan.seed, 1).ofMagnitude(4, 10);
  }

  get time(): number {
    const [seconds, nanoseconds] = process.hrtime(this.task.origin);
    return seconds * 1e3 + nanoseconds / 1e6;
  }

  step(op: number, address: number, operand = 0): void {
    if (this.quiet) return;
    if (this.delays.oneIn(this.odds)) this.hesitate();
    // Numbering with a plain add loses some counts, but adds no fence that could hide a race.
    this.record(++this.board.words[Run.steps], op, address, operand);
  }

  /** Mostly it spins for a few microseconds. Sometimes it gives up its core. */
  private hesitate(): void {
    if (this.delays.oneIn(16)) Atomics.wait(NEVER_WOKEN, 0, 0, this.delays.ofMagnitude(0, 8) / 1000);
    else for (const until = performance.now() + this.delays.ofMagnitude(0, 7) / 8000; performance.now() < until; );
  }

  pause(calm: number, audit?: () => void): void {
    Atomics.store(this.board.words, this.seat + Seat.calm, calm);
    if (audit !== undefined && (calm !== AT_SAFEPOINT || this.delays.oneIn(AUDIT_ODDS))) this.tryAudit(audit);
    if (calm !== AT_SAFEPOINT) return;
    this.step(OP.safepoint, 0);
    this.stopBeingCalm();
  }

  private tryAudit(audit: () => void): void {
    const { words } = this.board;
    if (words[Run.steps] < words[Run.nextAudit] || Atomics.compareExchange(words, Run.auditing, 0, 1) !== 0) return;
    const deadline = performance.now() + AUDIT_PATIENCE_MS;
    let isCalm = this.isEveryThreadCalm();
    for (; !isCalm && performance.now() < deadline; isCalm = this.isEveryThreadCalm())
      Atomics.wait(NEVER_WOKEN, 0, 0, 0.01);
    if (isCalm) this.quietly(audit);
    words[Run.nextAudit] = Math.max(words[Run.nextAudit], words[Run.steps] + 1000);
    Atomics.store(words, Run.auditing, 0);
    Atomics.notify(words, Run.auditing);
  }

  /** An auditor sets its flag and then reads this thread's, so one of the two sees the other. */
  protected override stopBeingCalm(): void {
    const { words } = this.board;
    for (;;) {
      const calm = Atomics.exchange(words, this.seat + Seat.calm, BUSY);
      if (Atomics.load(words, Run.auditing) === 0) return;
      Atomics.store(words, this.seat + Seat.calm, calm);
      Atomics.wait(words, Run.auditing, 1);
    }
  }

  finish(outcome: Outcome): never {
    this.quietly(() => this.watcher?.conclude(outcome));
    this.task.port.postMessage({ kind: "end", exitCode: 0, report: "", outcome });
    for (;;) Atomics.wait(NEVER_WOKEN, 0, 0);
  }

  addThreads(procs: number): void {
    Atomics.store(this.board.words, Run.seats, procs + 1);
    this.task.port.postMessage({ kind: "threads", count: procs });
  }
}
