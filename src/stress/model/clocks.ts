// Each thread has a clock of its own, and the one that is furthest behind has the turn. A change of turn takes as
// long as a hundred accesses, so a thread may run a little ahead while it touches nothing that others want.

import { BLOCKED, type Board, READY, Run, SEAT_WORDS, Seat, seatAt } from "../board.ts";
import { NOBODY, OVER, Turns } from "../thread/turns.ts";

const STEPS_PER_TURN = 100;
/** For this long after a call begins, waking is free and naps are short. */
const START_UP = { ms: 0.1, napMs: 0.002 };
const FIRST_SEAT = seatAt(0);

export class Clocks extends Turns {
  time = 0;
  /** The earliest time at which another thread runs. */
  others = 0;
  wakeMs = 0;
  /** The wake-ups that were not free. */
  wakeUps = 0;

  constructor(
    board: Board,
    seat: number,
    private readonly onTurn: () => void,
  ) {
    super(board, seat);
  }

  private timeOf(seat: number): number {
    return this.floats[(seat + Seat.deadline) >> 1];
  }

  private earliest(except: number): number {
    const { floats } = this;
    let first = NOBODY;
    let time = Infinity;
    for (let seat = FIRST_SEAT, end = seatAt(this.words[Run.seats]); seat < end; seat += SEAT_WORDS) {
      const own = floats[(seat + Seat.deadline) >> 1];
      if (own >= time || seat === except) continue;
      first = seat;
      time = own;
    }
    return first;
  }

  /** Of the Ps that are awake. */
  meanTime(): number {
    const seats = Array.from({ length: this.words[Run.seats] - 1 }, (_, p) => seatAt(p + 1));
    const awake = seats.filter((seat) => this.words[seat + Seat.state] === READY);
    return awake.reduce((sum, seat) => sum + (seat === this.seat ? this.time : this.timeOf(seat)), 0) / awake.length;
  }

  private timeOfNext(): number {
    const next = this.earliest(this.seat);
    return next === NOBODY ? Infinity : this.timeOf(next);
  }

  /** Called when this thread has got the turn. */
  takeTurn(): void {
    const { words, seat } = this;
    words[seat + Seat.state] = READY;
    words[seat + Seat.waitsOn] = 0;
    this.time = this.timeOf(seat);
    this.others = this.timeOfNext();
    this.onTurn();
  }

  override handTo(next: number): void {
    if (this.isOver) throw OVER;
    this.words[Run.steps] += STEPS_PER_TURN;
    this.others = -Infinity; // If the execution ends meanwhile, every access comes here again.
    super.handTo(next);
    this.takeTurn();
  }

  /** Returns when no thread is behind this one. */
  awaitOthers(): void {
    if (this.time <= this.others) return;
    this.floats[(this.seat + Seat.deadline) >> 1] = this.time;
    this.handTo(this.earliest(this.seat));
  }

  /** A P joins a call at once, and unseen. That is start-up, and a short call would end before the last P had joined. */
  makeReady(seat: number): void {
    const { words } = this;
    const isFirst = words[seat + Seat.wokenIn] !== words[Run.call];
    const isFree = isFirst || words[Run.call] === 0 || this.isStartUp();
    const time = this.time + (isFree ? 0 : this.wakeMs);
    if (!isFree) this.wakeUps++;
    words[seat + Seat.wokenIn] = words[Run.call];
    words[seat + Seat.joining] = Number(isFirst);
    this.floats[(seat + Seat.deadline) >> 1] =
      words[seat + Seat.state] === 0 ? time : Math.min(time, this.timeOf(seat));
    words[seat + Seat.state] = READY;
    words[seat + Seat.waitsOn] = 0;
    this.others = Math.min(this.others, time);
  }

  private isStartUp(): boolean {
    return this.words[Run.call] !== 0 && this.time < this.floats[Run.callBegan >> 1] + START_UP.ms;
  }

  /** A P that naps keeps the others from being woken. A futex may always return early. */
  private shortenNap(seat: number): void {
    const isNap = this.words[seat + Seat.state] === BLOCKED && this.timeOf(seat) < this.time + START_UP.ms;
    if (isNap) this.floats[(seat + Seat.deadline) >> 1] = Math.min(this.timeOf(seat), this.time + START_UP.napMs);
  }

  beginCall(): void {
    this.floats[Run.callBegan >> 1] = this.time;
    for (let i = 1; i < this.words[Run.seats]; i++) this.shortenNap(seatAt(i));
    this.others = this.timeOfNext();
  }

  override end(): void {
    this.others = -Infinity;
    super.end();
  }

  protected nextWhileBlocked(): number {
    this.words[this.seat + Seat.joining] = 0;
    this.floats[(this.seat + Seat.deadline) >> 1] = Math.max(this.time, this.timeOf(this.seat));
    if (this.isStartUp()) this.shortenNap(this.seat);
    return this.earliest(NOBODY);
  }
}
