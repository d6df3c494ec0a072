// Who takes the next step. A seed chooses one of two strategies:
//
//   a random walk  switches to any ready thread, with some small chance at each step;
//   priorities     as in PCT, runs the highest ready thread, and now and then makes it the lowest.
//
// A race needs one thread to stop at one particular operation while others go far. So each seed
// also has a focus: some pairs of an operation and a field, at which a thread often stalls for long.
// In half of the seeds, what the program and the policy share is in focus too.

import { bufferWords, HEAP_START, MAX_PROCS, pageTablesOf, REGION } from "../../mem/layout.ts";
import { type Board, BUSY, READY, Run, Seat, seatAt } from "../board.ts";
import { RESERVE_BYTES } from "../plan.ts";
import { mix, Random } from "../random.ts";
import { OP, OPS } from "./probe.ts";
import { NOBODY } from "./turns.ts";

/** With priorities, a thread that spins must still let the others run. */
const MAX_RUN = 400;
/** So must threads that poll with short sleeps, and hand the turn to each other before that. */
const MAX_PASSED_OVER = 10_000;
const FIRST_PRIORITIES = 1 << 20;
/** A switch costs a hundred steps' time, so a long execution switches less often from here on. */
const LONG_RUN = 50_000;
const DRAIN_STEPS = 600;
const PROC_WORDS = REGION.procs.words / MAX_PROCS;

const { heapEnd: HEAP_END } = pageTablesOf(bufferWords(RESERVE_BYTES));
const isInHeap = (address: number): boolean => address >= HEAP_START && address < HEAP_END;

/** The same for one field of every P, and for all of the heap. */
function fieldOf(address: number): number {
  if (address >= REGION.chunks.start) return isInHeap(address) ? 1 : 2;
  const offset = address - REGION.procs.start;
  return offset >= 0 && offset < REGION.procs.words ? 3 + (offset % PROC_WORDS) : address;
}

/** Whether a step may be the program's or the policy's own, and so the likeliest place for a user's race. */
export function isUsers(op: number, address: number): boolean {
  const counter = address - REGION.policyCounters.start;
  if (counter >= 0 && counter < REGION.policyCounters.words) return true;
  return isInHeap(address) && op !== OP.peek && op !== OP.poke;
}

export class Strategy {
  private readonly words: Int32Array;
  private readonly random: Random;
  readonly usesPriorities: boolean;
  private readonly odds: number;
  private readonly focus: number;
  private readonly focusesOnUser: boolean;
  private readonly focusOdds: number;
  private readonly exploresLoading: boolean;
  /** How far a step moves the clock. */
  readonly stepMs: number;

  constructor(board: Board, seed: number) {
    this.words = board.words;
    this.random = new Random(board.words, Run.random);
    const choices = Random.seeded(seed, 1);
    this.usesPriorities = choices.oneIn(2);
    this.odds = this.usesPriorities ? choices.ofMagnitude(6, 10) : choices.ofMagnitude(2, 7);
    this.focus = choices.next();
    this.focusesOnUser = choices.oneIn(2);
    this.focusOdds = choices.ofMagnitude(1, 4);
    this.exploresLoading = choices.oneIn(16);
    this.stepMs = choices.ofMagnitude(0, 6) / 2048;
  }

  /** The seat that takes the next step, where `seat` is about to do `op`. */
  choose(seat: number, op: number, address: number): number {
    const { words, random } = this;
    const steps = words[Run.steps];
    const isOverdue = steps - words[Run.lastSwitch] > MAX_RUN;
    if (words[Run.loaded] === 0 && steps < LONG_RUN && !this.exploresLoading && !isOverdue) return seat;
    const damping = 1 + ((steps / LONG_RUN) | 0);
    const isInFocus =
      (this.focusesOnUser && isUsers(op, address)) || (mix(this.focus, op + OPS.length * fieldOf(address)) & 15) === 0;
    const stalls = isInFocus && random.oneIn(this.focusOdds * damping);
    const yields = stalls || isOverdue || random.oneIn(this.odds * damping);
    if (stalls) words[seat + Seat.stalledUntil] = steps + random.ofMagnitude(3, 11);
    if (yields) words[seat + Seat.priority] = -steps;
    return yields || (this.usesPriorities && words[Run.changed] !== 0) ? this.pick() : seat;
  }

  /** For a thread that is calm: sometimes the others get to finish what they are doing, so that an audit can run. */
  chooseBusy(): number {
    const { words } = this;
    if (words[Run.drainUntil] < words[Run.steps] && this.random.oneIn(6))
      words[Run.drainUntil] = words[Run.steps] + DRAIN_STEPS;
    for (let i = 0; words[Run.steps] < words[Run.drainUntil] && i < words[Run.seats]; i++) {
      if (words[seatAt(i) + Seat.state] === READY && words[seatAt(i) + Seat.calm] === BUSY) return seatAt(i);
    }
    return NOBODY;
  }

  /** A ready thread, and one that is not stalled if there is any. */
  pick(): number {
    const { words } = this;
    const steps = words[Run.steps];
    words[Run.changed] = 0;
    words[Run.lastSwitch] = steps;
    if (this.usesPriorities) this.promoteStarved(steps);
    let chosen = NOBODY;
    let best = -Infinity;
    for (let i = 0; i < words[Run.seats]; i++) {
      const seat = seatAt(i);
      if (words[seat + Seat.state] !== READY) continue;
      words[seat + Seat.priority] ||= 1 + this.random.below(FIRST_PRIORITIES);
      const rank = this.usesPriorities ? words[seat + Seat.priority] : this.random.below(1 << 20);
      const score = words[seat + Seat.stalledUntil] > steps ? rank - 2 ** 32 : rank;
      if (score <= best) continue;
      best = score;
      chosen = seat;
    }
    if (chosen !== NOBODY) words[chosen + Seat.passedOverAt] = 0;
    return chosen;
  }

  /** Makes the thread that has been passed over for longest the highest, if that is too long. */
  private promoteStarved(steps: number): void {
    const { words } = this;
    let starved = NOBODY;
    let since = steps - MAX_PASSED_OVER;
    for (let i = 0; i < words[Run.seats]; i++) {
      const seat = seatAt(i);
      const isReady = words[seat + Seat.state] === READY;
      words[seat + Seat.passedOverAt] = isReady ? words[seat + Seat.passedOverAt] || steps : 0;
      if (!isReady || words[seat + Seat.passedOverAt] >= since) continue;
      since = words[seat + Seat.passedOverAt];
      starved = seat;
    }
    if (starved !== NOBODY) words[starved + Seat.priority] = FIRST_PRIORITIES + steps;
  }
}
