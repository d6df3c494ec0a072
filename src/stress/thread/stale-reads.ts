// --stale: a peek may miss the latest writes of other threads. All writes are numbered, and a thread
// has a horizon up to which it has seen them. Reading a value moves the horizon to the write that
// made it. That gives coherence, and whatever happens before a peek is visible to it.

import { type Board, Run, Seat, WRITE_BUCKETS, WRITE_HISTORY, WriteRecord } from "../board.ts";
import { Random } from "../random.ts";

/** A write reaches every thread within this many steps. */
const MAX_DELAY = 100;

function recordOf(write: number): number {
  return Run.writes + (write & (WRITE_HISTORY - 1)) * WriteRecord.layout.words;
}

function bucketOf(address: number): number {
  return Run.writeBuckets + ((address ^ (address >> 10)) & (WRITE_BUCKETS - 1));
}

export class StaleReads {
  private readonly words: Int32Array;
  private readonly random: Random;

  constructor(
    private readonly board: Board,
    private readonly seat: number,
    seed: number,
  ) {
    this.words = board.words;
    this.random = Random.seeded(seed, seat);
  }

  log(address: number, old: number): void {
    const { words } = this;
    const write = ++words[Run.writeCount];
    const record = recordOf(write);
    this.board.floats[(record + WriteRecord.old) >> 1] = old;
    words[record + WriteRecord.address] = address;
    words[record + WriteRecord.seat] = this.seat;
    words[record + WriteRecord.step] = words[Run.steps];
    words[record + WriteRecord.earlier] = words[bucketOf(address)];
    words[bucketOf(address)] = write;
  }

  /** The latest write to `address` from `first` back that this thread may still miss, or zero. */
  private unseen(address: number, first: number): number {
    const { words } = this;
    const horizon = Math.max(
      words[this.seat + Seat.horizon],
      words[Run.horizon],
      words[Run.writeCount] - WRITE_HISTORY,
    );
    for (let write = first; write > horizon; write = words[recordOf(write) + WriteRecord.earlier]) {
      const record = recordOf(write);
      if (words[record + WriteRecord.address] === address)
        return words[record + WriteRecord.seat] === this.seat ? 0 : write;
    }
    return 0;
  }

  didRead(address: number): void {
    const write = this.unseen(address, this.words[bucketOf(address)]);
    if (write !== 0) this.words[this.seat + Seat.horizon] = write;
  }

  peek(address: number, fresh: number): number {
    const { words } = this;
    let value = fresh;
    let write = this.unseen(address, words[bucketOf(address)]);
    while (
      write !== 0 &&
      words[Run.steps] - words[recordOf(write) + WriteRecord.step] < MAX_DELAY &&
      !this.random.oneIn(4)
    ) {
      value = this.board.floats[(recordOf(write) + WriteRecord.old) >> 1];
      write = this.unseen(address, words[recordOf(write) + WriteRecord.earlier]);
    }
    if (write !== 0) words[this.seat + Seat.horizon] = write;
    return value;
  }

  /** This thread has seen every write so far. */
  catchUp(): void {
    this.words[this.seat + Seat.horizon] = this.words[Run.writeCount];
  }

  /** Every thread has. */
  publishAll(): void {
    this.words[Run.horizon] = this.words[Run.writeCount];
  }
}
