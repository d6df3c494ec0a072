// What one thread counts, for each run of a benchmark's timer.

import type { Callers } from "../checks/callers.ts";
import type { FieldTally, Tally } from "./protocol.ts";

/** What only the runtime can tell. None of it is an access. */
export interface Namer {
  /** A free part of the heap gets another name when it is allocated. */
  nameOf(address: number): Pick<FieldTally, "line" | "field"> & { isFree: boolean };
  isHeaderOf(header: number, address: number): boolean;
  /** Changes before the heap uses an address again. */
  generation(): number;
  callers(): Callers;
  runsGoroutine(): boolean;
}

/** Finding a source line is slow, so the samples thin out: each is this much later than the last. */
const SAMPLE_GROWTH = 2.3;

function newTally(): Tally {
  return { accesses: 0, atomics: 0, lockWaits: 0, awakeMs: 0, fields: new Map() };
}

export class Tallies {
  /** By number. */
  readonly all = new Map<number, Tally>();
  private readonly uncounted = newTally();
  current = this.uncounted;
  private readonly byAddress = new Map<number, FieldTally>();
  private generation = 0;
  /** By line: its last transfer, while no word of the line has called for that. */
  private readonly needless = new Map<number, FieldTally>();

  constructor(private readonly namer: () => Namer) {}

  get isCounting(): boolean {
    return this.current !== this.uncounted;
  }

  /** Zero counts nowhere. */
  use(number: number): void {
    const tally = number === 0 ? this.uncounted : (this.all.get(number) ?? newTally());
    if (tally === this.current) return;
    if (number !== 0) this.all.set(number, tally);
    this.current = tally;
    this.byAddress.clear();
    this.needless.clear();
  }

  private fieldAt(address: number): FieldTally {
    const namer = this.namer();
    if (namer.generation() !== this.generation) this.byAddress.clear();
    this.generation = namer.generation();
    const known = this.byAddress.get(address);
    if (known !== undefined) return known;
    const { line, field, isFree } = namer.nameOf(address);
    const { fields } = this.current;
    const key = `${line} ${field}`;
    const counts = fields.get(key) ?? {
      line,
      field,
      transfers: 0,
      needless: 0,
      waitMs: 0,
      lines: new Set(),
      samples: [],
    };
    counts.lines.add(address >> 4);
    fields.set(key, counts);
    if (!isFree) this.byAddress.set(address, counts);
    return counts;
  }

  /** For a transfer that seems needless so far, `written` is the word of the line that was last written. */
  countTransfer(address: number, waitMs: number, written: number | undefined): void {
    const namer = this.namer();
    const counts = this.fieldAt(address);
    // A header is read on the way to the object's own fields.
    const neighbour = written && namer.isHeaderOf(address, written) ? undefined : written;
    counts.waitMs += waitMs;
    if (++counts.transfers >= SAMPLE_GROWTH ** counts.samples.length) {
      counts.samples.push({
        at: counts.transfers,
        callers: namer.callers(),
        neighbour: neighbour ? namer.nameOf(neighbour).field : undefined,
      });
    }
    if (neighbour === undefined) this.needless.delete(address >> 4);
    else {
      counts.needless++;
      this.needless.set(address >> 4, counts);
    }
  }

  countWait(address: number, ms: number): void {
    this.fieldAt(address).waitMs += ms;
  }

  /** This P has used a word that its line's last transfer has brought. */
  justify(address: number): void {
    const counts = this.needless.get(address >> 4);
    if (counts === undefined) return;
    counts.needless--;
    this.needless.delete(address >> 4);
  }
}
