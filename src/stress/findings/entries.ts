// The journal's entries, in a ring in the race detector's buffer. Every P adds to it.

import { float, int, struct } from "../../mem/struct.ts";
import { JOURNAL_ENTRIES, JOURNAL_WORDS, Top } from "../../race/layout.ts";
import { fetchAdd, shadow } from "../../race/memory.ts";

export const KINDS = [
  "flow",
  "wants",
  "takes",
  "leaves",
  "named",
  "uses",
  "closes",
  "counter",
  "runs",
  "tells",
  "accesses",
] as const;
export type Kind = (typeof KINDS)[number];

export interface Entry {
  kind: Kind;
  step: number;
  time: number;
  proc: number;
  /** Zero outside any goroutine. For a call without await, `id` is its own and `goroutine` that of its origin. */
  id: number;
  goroutine: number;
  /** The serial of the actor, or for a flow of where it comes from. */
  actor: number;
  stack: number;
  /** What it is about, with the type that was there. */
  object: number;
  type: number;
  /** A flow's target, a lock's serial, or the number of a text. */
  detail: number;
  /** A hold, a counter's value, or the number of a text. */
  value: number;
}

const NUMBERS = ["step", "proc", "id", "goroutine", "actor", "stack", "object", "type", "detail", "value"] as const;
const Stored = struct("entry", { time: float, kind: int, numbers: int });
const floats = new Float64Array(shadow.buffer);

function entryAt(index: number): number {
  return Top.journal + (index & (JOURNAL_ENTRIES - 1)) * JOURNAL_WORDS;
}

export function addEntry(entry: Entry): void {
  const at = entryAt(fetchAdd(Top.journalLength, 1));
  floats[(at + Stored.time) >> 1] = entry.time;
  for (let i = 0; i < NUMBERS.length; i++) shadow[at + Stored.numbers + i] = entry[NUMBERS[i]];
  shadow[at + Stored.kind] = 1 + KINDS.indexOf(entry.kind);
}

/** Most entries are flows, and need no more than this. */
export function addFlow(from: number, to: number): void {
  const at = entryAt(fetchAdd(Top.journalLength, 1));
  shadow[at + Stored.numbers + NUMBERS.indexOf("actor")] = from;
  shadow[at + Stored.numbers + NUMBERS.indexOf("detail")] = to;
  shadow[at + Stored.kind] = 1 + KINDS.indexOf("flow");
}

/** Those of these kinds that the ring still has, in order. */
export function entriesOf(...kinds: Kind[]): Entry[] {
  const found: Entry[] = [];
  const end = shadow[Top.journalLength];
  for (let index = Math.max(0, end - JOURNAL_ENTRIES); index < end; index++) {
    const at = entryAt(index);
    const kind = KINDS[shadow[at + Stored.kind] - 1];
    if (!kinds.some((wanted) => wanted === kind)) continue;
    const entry = { kind, time: floats[(at + Stored.time) >> 1] } as Entry;
    for (let i = 0; i < NUMBERS.length; i++) entry[NUMBERS[i]] = shadow[at + Stored.numbers + i];
    found.push(entry);
  }
  return found;
}
