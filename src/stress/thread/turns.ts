// The threads take turns, so exactly one runs at a time. A futex is only a note on the board.

import { BLOCKED, type Board, Run, Seat, seatAt } from "../board.ts";

export const NOBODY = -1;
/** Thrown through the runtime and the program once the execution is over. */
export const OVER = Object.freeze(new Error("the execution is over"));

export abstract class Turns {
  protected readonly words: Int32Array;
  protected readonly floats: Float64Array;

  constructor(
    board: Board,
    protected readonly seat: number,
  ) {
    this.words = board.words;
    this.floats = board.floats;
  }

  get isOver(): boolean {
    return this.words[Run.over] !== 0;
  }

  /** In milliseconds. */
  abstract readonly time: number;
  abstract makeReady(seat: number): void;
  /** Who goes on now that this thread has blocked, or NOBODY. */
  protected abstract nextWhileBlocked(): number;

  awaitTurn(): void {
    while (Atomics.exchange(this.words, this.seat + Seat.turn, 0) === 0)
      Atomics.wait(this.words, this.seat + Seat.turn, 0);
  }

  /** Returns when it is this thread's turn again. */
  handTo(next: number): void {
    if (next !== this.seat) {
      giveTurn(this.words, next);
      this.awaitTurn();
    }
    if (this.isOver) throw OVER;
  }

  /** Waits for a notify of `address`, or until `deadline`. Returns false if no thread can ever run again. */
  block(address: number, deadline: number): boolean {
    const { words, floats, seat } = this;
    words[seat + Seat.state] = BLOCKED;
    words[seat + Seat.waitsOn] = address;
    floats[(seat + Seat.deadline) >> 1] = deadline;
    const next = this.nextWhileBlocked();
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
