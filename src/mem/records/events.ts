// The execution trace's events. Each P writes to a ring of its own, which the diagnostics thread
// empties. An event that finds the ring full is counted and dropped, so a P never waits.

import { self, setup } from "../memory.ts";
import { DEBUG_LOG, EVENT_RING_BYTES, grownTo } from "./notebook.ts";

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
  /** In place of all its numbers: a part of the name of the next event. */
  text: 8,
  /** The goroutine, and the length of the name. */
  regionStart: 9,
  regionEnd: 10,
} as const;

export const EVENT_FLOATS = 8;
const CAPACITY = EVENT_RING_BYTES / (8 * EVENT_FLOATS);
const [WRITTEN, TAKEN, DROPPED] = [0, 1, 2];
/** A float holds three UTF-16 units exactly. */
const UNITS_PER_FLOAT = 3;
const UNITS_PER_EVENT = UNITS_PER_FLOAT * (EVENT_FLOATS - 1);

export const tracing = { isOn: false };

export function textIn(event: Float64Array): string {
  const unitsOf = (float: number): number[] => [float % 2 ** 16, (float / 2 ** 16) % 2 ** 16, float / 2 ** 32];
  return String.fromCharCode(...[...event.subarray(1)].flatMap(unitsOf));
}

export class EventRing {
  private readonly counts: Int32Array;
  private floats: Float64Array | undefined = undefined;
  /** The run that has not ended yet. The P keeps this up to date, so that a trace that ends meanwhile can finish it. */
  readonly open: Float64Array;

  constructor(private readonly proc: number) {
    const logs = grownTo(setup.notebook.logs, (proc + 1) * DEBUG_LOG.size);
    const head = proc * DEBUG_LOG.size + DEBUG_LOG.ringHead;
    this.counts = new Int32Array(logs, head, 3);
    this.open = new Float64Array(logs, head + 64, EVENT_FLOATS);
  }

  /** Takes the ring's memory. */
  private attach(): Float64Array {
    const rings = grownTo(setup.notebook.rings, (this.proc + 1) * EVENT_RING_BYTES);
    this.floats = new Float64Array(rings, this.proc * EVENT_RING_BYTES, CAPACITY * EVENT_FLOATS);
    return this.floats;
  }

  private hasRoom(events: number): boolean {
    const { counts } = this;
    if (((counts[WRITTEN] - Atomics.load(counts, TAKEN)) | 0) + events <= CAPACITY) return true;
    counts[DROPPED]++;
    return false;
  }

  put(kind: number, start: number, end: number, a = 0, b = 0, c = 0, d = 0, e = 0): void {
    if (!this.hasRoom(1)) return;
    const floats = this.floats ?? this.attach();
    const written = this.counts[WRITTEN];
    const at = (written & (CAPACITY - 1)) * EVENT_FLOATS;
    floats[at] = kind;
    floats[at + 1] = start;
    floats[at + 2] = end;
    floats[at + 3] = a;
    floats[at + 4] = b;
    floats[at + 5] = c;
    floats[at + 6] = d;
    floats[at + 7] = e;
    Atomics.store(this.counts, WRITTEN, written + 1);
  }

  putNamed(name: string, kind: number, start: number, end: number, goroutine: number): void {
    if (!this.hasRoom(1 + Math.ceil(name.length / UNITS_PER_EVENT))) return;
    const unit = (at: number): number => name.charCodeAt(at) || 0;
    for (let first = 0; first < name.length; first += UNITS_PER_EVENT) {
      const float = (i: number, at = first + i * UNITS_PER_FLOAT): number =>
        unit(at) + unit(at + 1) * 2 ** 16 + unit(at + 2) * 2 ** 32;
      this.put(EVENT.text, float(0), float(1), float(2), float(3), float(4), float(5), float(6));
    }
    this.put(kind, start, end, goroutine, name.length);
  }

  /** Takes the events that are there now. */
  drain(visit: (event: Float64Array) => void): void {
    const floats = this.floats ?? this.attach();
    const written = Atomics.load(this.counts, WRITTEN);
    for (let next = this.counts[TAKEN]; next !== written; next = (next + 1) | 0) {
      const at = (next & (CAPACITY - 1)) * EVENT_FLOATS;
      visit(floats.subarray(at, at + EVENT_FLOATS));
      Atomics.store(this.counts, TAKEN, next + 1);
    }
  }

  get dropped(): number {
    return this.counts[DROPPED] >>> 0;
  }
}

export const ownEvents = new EventRing(Math.max(self, 0));
