// The probe of explore mode: a seed's strategy decides at each step which thread goes on.

import { AT_SAFEPOINT, RESTING, Run, Seat } from "../board.ts";
import { LINGERING_STEPS, type Switch } from "../plan.ts";
import { mix } from "../random.ts";
import { OP } from "./probe.ts";
import { Schedule } from "./schedule.ts";
import { StaleReads } from "./stale-reads.ts";
import { SteppedTurns } from "./stepped-turns.ts";
import { OVER } from "./turns.ts";
import { VirtualProbe } from "./virtual.ts";

export class ExploreProbe extends VirtualProbe {
  protected readonly turns = new SteppedTurns(this.board, this.seat);
  protected readonly cureForNativeWork = "which explore mode cannot replay. It needs --mode chaos.";
  private stale: StaleReads | undefined;
  private switches: Switch[] = [];

  override begin(): void {
    super.begin();
    this.switches = [];
    this.turns.schedule = new Schedule(this.board, this.seat, this.plan, (made) => this.switches.push(made));
    this.stale = this.plan.stale ? new StaleReads(this.board, this.seat, this.plan.seed) : undefined;
  }

  protected override end(): void {
    if (this.switches.length > 0) this.tell({ kind: "switched", switches: this.switches });
  }

  step(op: number, address: number, operand = 0): void {
    if (this.quiet) return;
    const { turns, seat } = this;
    if (turns.isOver) throw OVER;
    turns.handTo(turns.schedule.beforeStep(op, address));
    const { words } = this.board;
    const number = ++words[Run.steps];
    turns.advance(turns.schedule.stepMs);
    words[Run.hash] = mix(words[Run.hash] + seat, address + Math.imul(op, 0x10000001));
    this.record(number, op, address, operand);
    if (this.plan.locate.length > 0) this.locate(number);
    if (this.task.self < 0) return;
    words[Run.lonelySleeps] = 0;
    if (this.hasMainReturned) {
      // Some goroutine is inside a synchronous call, where no survey can stop it.
      if (number > words[Run.mainReturnedAt] + 2 * LINGERING_STEPS) this.finish({ kind: "passed" });
    } else if (number > this.plan.maxSteps)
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
    turns.handTo(turns.schedule.atSafepoint());
    this.step(OP.safepoint, 0);
    this.stopBeingCalm();
  }

  override willWrite(address: number, old: number): void {
    super.willWrite(address, old);
    if (!this.turns.isOver && !this.quiet) this.stale?.log(address, old);
  }

  now(): number {
    this.step(OP.clock, 0);
    return this.turns.time;
  }

  override peek(address: number, fresh: number): number {
    if (this.stale === undefined || this.quiet) return fresh;
    const value = this.stale.peek(address, fresh);
    if (value !== fresh) this.amend(value);
    return value;
  }

  override didRead(address: number): void {
    if (!this.quiet) this.stale?.didRead(address);
  }

  override didOverwrite(): void {
    this.stale?.publishAll();
  }

  protected override didWake(): void {
    this.stale?.catchUp();
  }
}
