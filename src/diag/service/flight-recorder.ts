// The flight recorder keeps the last seconds of the trace in memory, as they came, and formats them only when it is asked to.

import { now } from "../../mem/clock.ts";
import { EVENT_FLOATS } from "../../mem/records/events.ts";
import { drain, type Listener, openRuns } from "./recording.ts";
import { TraceFile } from "./trace-file.ts";

/** An entry is a P's number and its event. These stand in place of the number. */
const [COUNT, DROPPED] = [-1, -2];
const ENTRY_FLOATS = 1 + EVENT_FLOATS;
const CHUNK_ENTRIES = 1024;
const CHUNK_BYTES = CHUNK_ENTRIES * ENTRY_FLOATS * 8;

interface Chunk {
  floats: Float64Array;
  used: number;
  /** No event of an earlier chunk has ended after this. */
  since: number;
  /** The counters' values then, by number. */
  counters: number[];
}

export class FlightRecorder implements Listener {
  private readonly chunks: Chunk[] = [];
  private readonly counterNames: string[] = [];
  private readonly counters: number[] = [];

  constructor(
    private readonly keptMs: number,
    private readonly maxBytes: number,
  ) {}

  private addChunk(): Chunk {
    const { chunks } = this;
    const since = now();
    let spare: Chunk | undefined;
    while (
      chunks.length > 1 &&
      (chunks[1].since < since - this.keptMs || (chunks.length + 1) * CHUNK_BYTES > this.maxBytes)
    )
      spare = chunks.shift();
    const floats = spare?.floats ?? new Float64Array(CHUNK_ENTRIES * ENTRY_FLOATS);
    return chunks[chunks.push({ floats, used: 0, since, counters: [...this.counters] }) - 1];
  }

  event(source: number, numbers: ArrayLike<number>): void {
    const last = this.chunks.at(-1);
    const chunk = last === undefined || last.used === last.floats.length ? this.addChunk() : last;
    chunk.floats[chunk.used] = source;
    chunk.floats.set(numbers, chunk.used + 1);
    chunk.used += ENTRY_FLOATS;
  }

  count(name: string, value: number, time: number): void {
    if (!this.counterNames.includes(name)) this.counterNames.push(name);
    const number = this.counterNames.indexOf(name);
    if (this.counters[number] !== value) this.event(COUNT, [number, value, time]);
    this.counters[number] = value;
  }

  dropped(proc: number, events: number, time: number): void {
    this.event(DROPPED, [proc, events, time]);
  }

  /** Returns how many events were dropped in the time that the file covers. The recording goes on. */
  write(path: string): number {
    const [open, ended] = [openRuns(), now()];
    drain();
    const began = Math.max(ended - this.keptMs, this.chunks[0].since);
    const file = new TraceFile(path, began);
    const counters = [...this.chunks[0].counters];
    this.forEachEntry((source, [number, value, time]) => {
      if (source === COUNT && time <= began) counters[number] = value;
    });
    for (const [number, value] of counters.entries()) file.count(this.counterNames[number], value, began);
    this.forEachEntry((source, entry) => {
      const [which, amount, time] = entry;
      if (source >= 0) file.event(source, entry);
      else if (source === COUNT && time > began) file.count(this.counterNames[which], amount, time);
      else if (time > began) file.dropped(which, amount, time);
    });
    return file.finish(open, ended);
  }

  private forEachEntry(visit: (source: number, entry: Float64Array) => void): void {
    for (const { floats, used } of this.chunks)
      for (let at = 0; at < used; at += ENTRY_FLOATS) visit(floats[at], floats.subarray(at + 1, at + ENTRY_FLOATS));
  }
}
