// The rings of the debug log, in the notebook. In each, a new record overwrites the oldest ones. A record is its length, its
// time and its text, and may wrap around the ring's end. The runtime has rings of its own, so it never pushes out the program's records.

import { now } from "../clock.ts";
import { self, setup } from "../memory.ts";
import { DEBUG_LOG, grownTo } from "./notebook.ts";

const KIB = 1024;
/** In each P's part. Sysmon's is in that of the first. */
const RINGS = {
  program: { number: 0, offset: 0, bytes: 16 * KIB },
  runtime: { number: 1, offset: 16 * KIB, bytes: 2 * KIB },
  cycles: { number: 2, offset: 18 * KIB, bytes: 2 * KIB },
  sysmon: { number: 3, offset: 20 * KIB, bytes: 2 * KIB },
};
export type LogKind = keyof typeof RINGS;

const HEAD_BYTES = 10;
const MAX_TEXT_BYTES = KIB;
const [OLDEST, END, LOST] = [0, 1, 2];

const record = Buffer.alloc(HEAD_BYTES + MAX_TEXT_BYTES + 3);

export class Log {
  /** Two positions, which only grow, and how many records have been overwritten. */
  private readonly state: Float64Array;
  private readonly ring: Buffer;

  constructor(proc: number, kind: LogKind) {
    const { number, offset, bytes } = RINGS[kind];
    const start = proc * DEBUG_LOG.size;
    const logs = grownTo(setup.notebook.logs, start + DEBUG_LOG.size);
    this.state = new Float64Array(logs, start + 32 * number, 3);
    this.ring = Buffer.from(logs, start + DEBUG_LOG.headBytes + offset, bytes);
  }

  private lengthAt(position: number): number {
    return this.ring[position % this.ring.length] | (this.ring[(position + 1) % this.ring.length] << 8);
  }

  append(text: string): void {
    let length = HEAD_BYTES + record.write(text, HEAD_BYTES, MAX_TEXT_BYTES);
    if (Buffer.byteLength(text) > MAX_TEXT_BYTES) length += record.write("...", length);
    record.writeUInt16LE(length, 0);
    record.writeDoubleLE(now(), 2);
    const { state, ring } = this;
    while (state[END] + length - state[OLDEST] > this.ring.length) {
      state[OLDEST] += this.lengthAt(state[OLDEST]);
      state[LOST]++;
    }
    for (let i = 0, at = state[END] % this.ring.length; i < length; i++) ring[(at + i) & (ring.length - 1)] = record[i];
    state[END] += length;
  }

  /** Its thread may still be writing, so what that has overwritten by the end of the copying is left out. */
  read(): { lost: number; records: { time: number; text: string }[] } {
    const end = this.state[END];
    const twice = Buffer.concat([this.ring, this.ring]);
    const [oldest, , lost] = this.state;
    const records = [];
    for (let position = oldest; position < end; ) {
      const at = position % this.ring.length;
      const length = Math.max(HEAD_BYTES, twice.readUInt16LE(at));
      records.push({
        time: twice.readDoubleLE(at + 2),
        text: twice.toString("utf8", at + HEAD_BYTES, at + length),
      });
      position += length;
    }
    return { lost, records };
  }
}

/** For the runtime's rare events. */
export function logEvent(text: string, kind: LogKind = self < 0 ? "sysmon" : "runtime"): void {
  new Log(Math.max(self, 0), kind).append(text);
}
