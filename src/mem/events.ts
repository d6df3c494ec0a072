// The execution trace's events. Each P writes to a ring of its own, which the diagnostics thread
// empties. An event that finds the ring full is counted and dropped, so a P never waits.

import { self, setup } from "./memory.ts";
import { EVENT_RING } from "./notebook.ts";

/** Every event has a start, an end, and up to five more numbers. */
export const EVENT = {
  /** The goroutine, its place, why it stopped, who woke it, and when. */
  run: 1,
  /** The victim, and how many goroutines. */
  steal: 2,
  /** The collector's phase, and the cycle. */
  phase: 3,
  /** The phase. */
  handshake: 4,
  assist: 5,
  /** Whether the P had nothing else to do. */
  mark: 6,
  sweep: 7,
} as const;

const FLOATS = 8;
/** The first two slots hold the counts, and the run that has not ended yet. */
const FIRST = 2 * FLOATS;
const CAPACITY = 1 << 15;
const [WRITTEN, TAKEN, DROPPED] = [0, 1, 2];

export const tracing = { isOn: false };

export class EventRing {
  private readonly counts: Int32Array;
  private readonly floats: Float64Array;
  /** The P keeps this up to date, so that a trace that ends meanwhile can finish it. */
  readonly open: Float64Array;

  constructor(proc: number) {
    const start = EVENT_RING.start + proc * EVENT_RING.size;
    this.counts = new Int32Array(setup.notebook, start, 3);
    this.floats = new Float64Array(setup.notebook, start, EVENT_RING.size / 8);
    this.open = this.floats.subarray(FLOATS, FIRST);
  }

  put(kind: number, start: number, end: number, a = 0, b = 0, c = 0, d = 0, e = 0): void {
    const { counts, floats } = this;
    const written = counts[WRITTEN];
    if (((written - Atomics.load(counts, TAKEN)) | 0) >= CAPACITY) return void counts[DROPPED]++;
    const at = FIRST + (written & (CAPACITY - 1)) * FLOATS;
    floats[at] = kind;
    floats[at + 1] = start;
    floats[at + 2] = end;
    floats[at + 3] = a;
    floats[at + 4] = b;
    floats[at + 5] = c;
    floats[at + 6] = d;
    floats[at + 7] = e;
    Atomics.store(counts, WRITTEN, written + 1);
  }

  /** Takes the events that are there now. */
  drain(visit: (event: Float64Array) => void): void {
    const written = Atomics.load(this.counts, WRITTEN);
    for (let next = this.counts[TAKEN]; next !== written; next = (next + 1) | 0) {
      const at = FIRST + (next & (CAPACITY - 1)) * FLOATS;
      visit(this.floats.subarray(at, at + FLOATS));
      Atomics.store(this.counts, TAKEN, next + 1);
    }
  }

  get dropped(): number {
    return this.counts[DROPPED] >>> 0;
  }
}

export const ownEvents = new EventRing(Math.max(self, 0));
