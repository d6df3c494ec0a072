// Explore mode has one clock. It moves with each step, and jumps when every thread is blocked.

import { BLOCKED, READY, Run, Seat, seatAt } from "../board.ts";
import type { Schedule } from "./schedule.ts";
import { NOBODY, Turns } from "./turns.ts";

export class SteppedTurns extends Turns {
  schedule!: Schedule;

  get time(): number {
    return this.floats[Run.time >> 1];
  }

  advance(ms: number): void {
    this.floats[Run.time >> 1] += ms;
    if (this.time >= this.floats[Run.nextDeadline >> 1]) this.expire();
  }

  private expire(): void {
    const { words, floats } = this;
    let next = Infinity;
    for (let i = 0; i < words[Run.seats]; i++) {
      const deadline = floats[(seatAt(i) + Seat.deadline) >> 1];
      if (words[seatAt(i) + Seat.state] !== BLOCKED) continue;
      if (deadline <= this.time) this.makeReady(seatAt(i));
      else next = Math.min(next, deadline);
    }
    floats[Run.nextDeadline >> 1] = next;
  }

  makeReady(seat: number): void {
    this.words[seat + Seat.state] = READY;
    this.words[seat + Seat.waitsOn] = 0;
    this.words[Run.changed] = 1;
  }

  protected nextWhileBlocked(): number {
    const { floats } = this;
    this.expire();
    const next = this.schedule.whileBlocked();
    if (next !== NOBODY || floats[Run.nextDeadline >> 1] === Infinity) return next;
    floats[Run.time >> 1] = floats[Run.nextDeadline >> 1];
    this.expire();
    return this.schedule.whileBlocked();
  }
}
