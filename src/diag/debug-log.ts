// dlog. Each thread has a ring of 16 KiB in the notebook, in which a new record overwrites the oldest
// ones. A record is its length, its time and its text, and may wrap around the ring's end.

import { now } from "../mem/clock.ts";
import { self, setup } from "../mem/memory.ts";
import { DEBUG_LOG } from "../mem/notebook.ts";
import { eachThread } from "../sched/state.ts";

const RING_BYTES = 16 * 1024;
const HEAD_BYTES = 10;
const MAX_TEXT_BYTES = 1024;
const [OLDEST, END, LOST] = [0, 1, 2];

class Log {
  /** Two positions, which only grow, and how many records have been overwritten. */
  private readonly state: Float64Array;
  private readonly ring: Buffer;

  constructor(readonly proc: number) {
    const start = DEBUG_LOG.start + proc * DEBUG_LOG.size;
    this.state = new Float64Array(setup.notebook, start, 3);
    this.ring = Buffer.from(setup.notebook, start + 64, RING_BYTES);
  }

  private lengthAt(position: number): number {
    return this.ring[position % RING_BYTES] | (this.ring[(position + 1) % RING_BYTES] << 8);
  }

  append(record: Buffer, length: number): void {
    const { state, ring } = this;
    while (state[END] + length - state[OLDEST] > RING_BYTES) {
      state[OLDEST] += this.lengthAt(state[OLDEST]);
      state[LOST]++;
    }
    for (let i = 0, at = state[END] % RING_BYTES; i < length; i++) ring[(at + i) & (RING_BYTES - 1)] = record[i];
    state[END] += length;
  }

  /** Its thread may still be writing, so what that has overwritten by the end of the copying is left out. */
  read(): { lost: number; records: { time: number; proc: number; text: string }[] } {
    const end = this.state[END];
    const twice = Buffer.concat([this.ring, this.ring]);
    const [oldest, , lost] = this.state;
    const records = [];
    for (let position = oldest; position < end; ) {
      const at = position % RING_BYTES;
      const length = Math.max(HEAD_BYTES, twice.readUInt16LE(at));
      records.push({
        time: twice.readDoubleLE(at + 2),
        proc: this.proc,
        text: twice.toString("utf8", at + HEAD_BYTES, at + length),
      });
      position += length;
    }
    return { lost, records };
  }
}

const own = new Log(Math.max(self, 0));
const record = Buffer.alloc(HEAD_BYTES + MAX_TEXT_BYTES + 3);

/** Appends to this thread's ring buffer, which is merged and printed on a crash. */
export function dlog(...values: (string | number | boolean)[]): void {
  const text = values.map(String).join(" ");
  let length = HEAD_BYTES + record.write(text, HEAD_BYTES, MAX_TEXT_BYTES);
  if (Buffer.byteLength(text) > MAX_TEXT_BYTES) length += record.write("...", length);
  record.writeUInt16LE(length, 0);
  record.writeDoubleLE(now(), 2);
  own.append(record, length);
}

/** One paragraph, or none if nothing has been logged. */
export function describeDebugLog(): string[] {
  const logs = eachThread((proc) => ({ proc, ...new Log(proc).read() })).filter(({ records }) => records.length > 0);
  if (logs.length === 0) return [];
  const heads = logs.map(
    ({ proc, lost }) =>
      `>> begin log ${proc}${lost === 0 ? "" : `; lost first ${lost} records, which were overwritten`} <<`,
  );
  const records = logs.flatMap((log) => log.records).sort((a, b) => a.time - b.time);
  return [
    [...heads, ...records.map(({ time, proc, text }) => `[${(time / 1000).toFixed(9)} P ${proc}] ${text}`)].join("\n"),
  ];
}
