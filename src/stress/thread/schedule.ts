// A thread's decisions about who goes on. They come from the seed's strategy, or from a script.
//
// Under a script a thread runs until it blocks, and then the one that has waited longest goes on. The script lists
// the departures from that. Any execution can be recorded as one, so a failure can be run again with some of them left out.

import { type Board, READY, Run, SEAT_WORDS, Seat, seatAt } from "../board.ts";
import type { Plan, Switch } from "../plan.ts";
import { OP } from "./probe.ts";
import { isUsers, Strategy } from "./strategy.ts";
import { NOBODY } from "./turns.ts";

/** A thread that spins must still let the others run. */
const MAX_RUN = 4000;

export class Schedule {
  readonly stepMs: number;
  private readonly words: Int32Array;
  private readonly strategy: Strategy;
  /** By the number of one of this thread's decisions: the seat that goes on. */
  private readonly departures: Map<number, number> | undefined;
  private decisions = 0;

  constructor(
    private readonly board: Board,
    private readonly seat: number,
    private readonly plan: Plan,
    private readonly record: (made: Switch) => void,
  ) {
    this.words = board.words;
    this.strategy = new Strategy(board, plan.seed);
    this.stepMs = this.strategy.stepMs;
    const own = plan.script?.switches.filter(({ from }) => seatAt(from) === seat);
    this.departures = own && new Map(own.map(({ decision, to }) => [decision, seatAt(to)]));
  }

  /** The seat that takes the next step, where this one is about to do `op`. */
  beforeStep(op: number, address: number): number {
    this.decisions++;
    const next =
      this.departures === undefined ? this.strategy.choose(this.seat, op, address) : this.preemption(op, address);
    return next === this.seat ? next : this.switchTo(next, true);
  }

  /** The seat that goes on while this one stands at a safepoint, so that an audit can run. */
  atSafepoint(): number {
    this.decisions++;
    const next = this.departures === undefined ? this.strategy.chooseBusy() : this.departure();
    return next === NOBODY || next === this.seat ? this.seat : this.switchTo(next, true);
  }

  /** The seat that goes on now that this one has blocked, or NOBODY. */
  whileBlocked(): number {
    this.decisions++;
    const scripted = this.departures === undefined ? this.strategy.pick() : this.departure();
    const next = scripted === NOBODY ? this.longestWaiting(NOBODY) : scripted;
    return next === NOBODY ? next : this.switchTo(next, false);
  }

  private departure(): number {
    const next = this.departures?.get(this.decisions);
    if (next === undefined) return NOBODY;
    return this.words[next + Seat.state] === READY ? next : this.longestWaiting(this.seat);
  }

  private preemption(op: number, address: number): number {
    const { words, seat } = this;
    let next = this.departure();
    const isChance = words[Run.loaded] !== 0 && (op === OP.safepoint || isUsers(op, address));
    const isListed = isChance && this.plan.script?.chances.includes(++words[Run.chances]);
    if (next === NOBODY && (isListed || words[Run.steps] - words[Run.lastHandOver] > MAX_RUN)) {
      words[Run.lastHandOver] = words[Run.steps];
      next = this.longestWaiting(seat);
    }
    return next === NOBODY ? seat : next;
  }

  private longestWaiting(except: number): number {
    const { words } = this;
    let chosen = NOBODY;
    for (let i = 0; i < words[Run.seats]; i++) {
      const seat = seatAt(i);
      if (seat === except || words[seat + Seat.state] !== READY) continue;
      if (chosen === NOBODY || words[seat + Seat.lastRan] < words[chosen + Seat.lastRan]) chosen = seat;
    }
    return chosen;
  }

  private switchTo(next: number, preempts: boolean): number {
    const { words, seat } = this;
    if (this.plan.records && (preempts || next !== this.longestWaiting(NOBODY)))
      this.record({
        from: seatIndex(seat),
        decision: this.decisions,
        to: seatIndex(next),
        preempts,
        step: words[Run.steps],
        time: this.board.floats[Run.time >> 1],
      });
    words[seat + Seat.lastRan] = words[Run.steps];
    words[Run.lastHandOver] = words[Run.steps];
    return next;
  }
}

function seatIndex(seat: number): number {
  return (seat - seatAt(0)) / SEAT_WORDS;
}
