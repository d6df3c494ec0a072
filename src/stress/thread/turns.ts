// Explore mode: the threads take turns, so exactly one runs at a time. The clock moves with each
// step, and jumps when every thread is blocked. A futex is only a note on the board.

import { BLOCKED, type Board, READY, Run, Seat, seatAt } from "../board.ts";
import { NOBODY, type Strategy } from "./strategy.ts";

/** Thrown through the runtime and the program once the execution is over. */
export const OVER = Object.freeze(new Error("the execution is over"));

export class Turns {
  private readonly words: Int32Array;
  private readonly floats: Float64Array;
  strategy!: Strategy;

  constructor(
    board: Board,
    private readonly seat: number,
  ) {
    this.words = board.words;
    this.floats = board.floats;
  }

  get isOver(): boolean {
    return this.words[Run.over] !== 0;
  }

  get time(): number {
    return this.floats[Run.time >> 1];
  }

  awaitTurn(): void {
    while (Atomics.exchange(this.words, this.seat + Seat.turn, 0) === 0)
      Atomics.wait(this.words, this.seat + Seat.turn, 0);
  }

  /** Returns when it is this thread's turn again. */
  handTo(next: number): void {
    if (next === this.seat) return;
    giveTurn(this.words, next);
    this.awaitTurn();
    if (this.isOver) throw OVER;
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

  /** Waits for a notify of `address`, or until `deadline`. Returns false if no thread can ever run again. */
  block(address: number, deadline: number): boolean {
    const { words, floats, seat } = this;
    words[seat + Seat.state] = BLOCKED;
    words[seat + Seat.waitsOn] = address;
    floats[(seat + Seat.deadline) >> 1] = deadline;
    this.expire();
    let next = this.strategy.pick();
    if (next === NOBODY && floats[Run.nextDeadline >> 1] < Infinity) {
      floats[Run.time >> 1] = floats[Run.nextDeadline >> 1];
      this.expire();
      next = this.strategy.pick();
    }
    if (next !== NOBODY) this.handTo(next);
    return next !== NOBODY;
  }

  /** Wakes up to `count` threads, looking from seat number `first` on. */
  notify(address: number, count: number, first: number): void {
    const { words } = this;
    for (let i = 0, left = count; i < words[Run.seats] && left > 0; i++) {
      const seat = seatAt((first + i) % words[Run.seats]);
      if (words[seat + Seat.watches] === address) words[seat + Seat.watches] = 0;
      if (words[seat + Seat.waitsOn] !== address) continue;
      this.makeReady(seat);
      left--;
    }
  }

  /** Whether every P is blocked with no deadline. */
  areProcsStuck(): boolean {
    for (let i = 1; i < this.words[Run.seats]; i++) {
      if (this.words[seatAt(i) + Seat.state] !== BLOCKED || this.floats[(seatAt(i) + Seat.deadline) >> 1] < Infinity)
        return false;
    }
    return true;
  }

  /** Every thread that has started gets a last turn, all at once, in which it unwinds. */
  end(): void {
    const { words } = this;
    Atomics.store(words, Run.over, 1);
    for (let i = 0; i < words[Run.seats]; i++) {
      if (seatAt(i) !== this.seat && words[seatAt(i) + Seat.hasStarted] !== 0) giveTurn(words, seatAt(i));
    }
  }
}

export function giveTurn(words: Int32Array, seat: number): void {
  Atomics.store(words, seat + Seat.turn, 1);
  Atomics.notify(words, seat + Seat.turn);
}
