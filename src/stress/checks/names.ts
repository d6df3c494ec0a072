// An address as the name of its field.

import { objectAround, spanClassOf } from "../../heap/span.ts";
import { layouts, typeNames, typeOf } from "../../heap/types.ts";
import { HEAP_START, REGION, WORD_BYTES } from "../../mem/layout.ts";
import { HEAP_END, PAGE_TABLES } from "../../mem/memory.ts";
import { type Layout, placements } from "../../mem/struct.ts";
import { active } from "../../sched/background/policy.ts";
import { counterNamed } from "../../sched/background/policy-counters.ts";

export interface Place {
  /** The kind of structure, and which one: its number in a table, or its address. */
  kind: string;
  which: string;
  /** Empty for the structure as a whole. */
  field: string;
  /** In words, from the start of the structure. */
  offset: number;
  /** Its type, if it is in the heap. */
  type?: number;
}

export function hex(address: number): string {
  return `0x${(address * WORD_BYTES).toString(16)}`;
}

function fieldAt(layout: Layout | undefined, offset: number): string {
  if (layout === undefined) return offset === 0 ? "" : `[${offset - 2}]`;
  let [name, start] = ["header", -1];
  for (const field in layout.offsets) {
    const first = layout.offsets[field];
    if (first <= offset && first > start) [name, start] = [field, first];
  }
  return name === "header" ? "" : offset === start ? `.${name}` : `.${name}[${offset - start}]`;
}

export function isInHeap(address: number): boolean {
  return address >= HEAP_START && address < HEAP_END;
}

function placeInHeap(address: number): Place {
  if (spanClassOf(address) < 0) return { kind: "record", which: `@${hex(address)}`, field: "", offset: 0 };
  const offset = address - objectAround(address);
  const type = typeOf(address - offset);
  const kind = typeNames[type] ?? "object";
  return { kind, which: `@${hex(address - offset)}`, field: fieldAt(layouts[type], offset), offset, type };
}

export function placeOf(address: number): Place {
  if (isInHeap(address)) return placeInHeap(address);
  const holds = ({ start, words: size }: { start: number; words: number }): boolean =>
    address >= start && address < start + size;
  const counter = holds(REGION.policyCounters) ? counterNamed(active.policy, address) : undefined;
  if (counter !== undefined) return { ...counter, field: "", offset: 0 };
  const placed = placements.find(({ region }) => holds(region));
  if (placed === undefined) {
    const [kind, { start }] = Object.entries({ ...REGION, ...PAGE_TABLES }).find(([, region]) => holds(region)) ?? [
      "word",
      { start: 0 },
    ];
    return { kind, which: `[${address - start}]`, field: "", offset: 0 };
  }
  const { region, stride, layout } = placed;
  const which = stride === region.words ? "" : `[${Math.floor((address - region.start) / stride)}]`;
  const offset = (address - region.start) % stride;
  return { kind: layout.name, which, field: fieldAt(layout, offset), offset };
}

export function nameOf(address: number): string {
  const { kind, which, field } = placeOf(address);
  return kind + which + field;
}
