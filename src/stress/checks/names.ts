// An address as the name of its field.

import { objectAround, spanClassOf } from "../../heap/span.ts";
import { layouts, typeNames, typeOf } from "../../heap/types.ts";
import { HEAP_START, REGION, WORD_BYTES } from "../../mem/layout.ts";
import { type Layout, placements } from "../../mem/struct.ts";

export interface Place {
  /** The kind of structure, and which one: its number in a table, or its address. */
  kind: string;
  which: string;
  /** Empty for the structure as a whole. */
  field: string;
  /** Its type, if it is in the heap. */
  type?: number;
}

export function hex(address: number): string {
  return `0x${(address * WORD_BYTES).toString(16)}`;
}

function fieldAt(layout: Layout | undefined, offset: number): string {
  if (layout === undefined) return offset === 0 ? "" : `[${offset - 2}]`;
  const [name, start] = Object.entries(layout.offsets)
    .sort(([, a], [, b]) => b - a)
    .find(([, first]) => first <= offset) ?? ["header", 0];
  return name === "header" ? "" : offset === start ? `.${name}` : `.${name}[${offset - start}]`;
}

function placeInHeap(address: number): Place {
  if (spanClassOf(address) < 0) return { kind: "record", which: `@${hex(address)}`, field: "" };
  const offset = address - objectAround(address);
  const type = typeOf(address - offset);
  const kind = typeNames[type] ?? "object";
  return { kind, which: `@${hex(address - offset)}`, field: fieldAt(layouts[type], offset), type };
}

export function placeOf(address: number): Place {
  if (address >= HEAP_START) return placeInHeap(address);
  const holds = ({ start, words: size }: { start: number; words: number }): boolean =>
    address >= start && address < start + size;
  const placed = placements.find(({ region }) => holds(region));
  if (placed === undefined) {
    const [kind, { start }] = Object.entries(REGION).find(([, region]) => holds(region)) ?? ["word", { start: 0 }];
    return { kind, which: `[${address - start}]`, field: "" };
  }
  const { region, stride, layout } = placed;
  const which = stride === region.words ? "" : `[${Math.floor((address - region.start) / stride)}]`;
  return { kind: layout.name, which, field: fieldAt(layout, (address - region.start) % stride) };
}

export function nameOf(address: number): string {
  const { kind, which, field } = placeOf(address);
  return kind + which + field;
}
