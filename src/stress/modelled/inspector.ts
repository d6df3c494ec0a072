import { objectAround, spanClassOf } from "../../heap/span.ts";
import { view } from "../../heap/state.ts";
import { LINE_WORDS, NONE } from "../../mem/struct.ts";
import { thread } from "../../sched/state.ts";
import { callers, lineInSource } from "../checks/callers.ts";
import { isInHeap, placeOf } from "../checks/names.ts";
import { probe } from "./current.ts";

const PLAIN_NAMES = new Map(
  Object.entries({ free: "free slot", record: "free page or work buffer", evenMarks: "marks", oddMarks: "marks" }),
);

probe.namer = {
  nameOf(address) {
    const { kind: named, field, offset } = placeOf(address);
    const kind = PLAIN_NAMES.get(named) ?? named;
    // An object in the heap may start anywhere in a line, and all of an array counts as its first line.
    const start = Number(/\[(\d+)\]$/.exec(field)?.[1] ?? 0);
    return {
      line: !isInHeap(address) ? `${kind} ${Math.floor((offset - start) / LINE_WORDS)}` : kind,
      isFree: named === "free" || named === "record",
      field: kind + field.replace(/\[-?\d+\]$/, ""),
    };
  },
  isHeaderOf: (header, address) => isInHeap(header) && spanClassOf(header) >= 0 && objectAround(address) === header,
  generation: () => view.sweepgen,
  runsGoroutine: () => thread.current !== NONE,
  callers: () => callers((...position) => probe.once(`line ${position}`, () => lineInSource(...position))),
};
