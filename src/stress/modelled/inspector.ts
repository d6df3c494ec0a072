import { view } from "../../heap/state.ts";
import { HEAP_START } from "../../mem/layout.ts";
import { LINE_WORDS, NONE } from "../../mem/struct.ts";
import { thread } from "../../sched/state.ts";
import { callers, lineInSource } from "../checks/callers.ts";
import { placeOf } from "../checks/names.ts";
import { probe } from "./current.ts";

probe.namer = {
  nameOf(address) {
    const { kind, field, offset } = placeOf(address);
    // An object in the heap may start anywhere in a line.
    const isPlaced = address < HEAP_START && !field.endsWith("]");
    return {
      line: isPlaced ? `${kind} ${Math.floor(offset / LINE_WORDS)}` : kind,
      field: kind + field.replace(/\[-?\d+\]$/, "[]"),
    };
  },
  generation: () => view.sweepgen,
  runsGoroutine: () => thread.current !== NONE,
  callers: () => callers((...position) => probe.once(`line ${position}`, () => lineInSource(...position))),
};
