// The last steps of every thread, in words.

import { fileURLToPath } from "node:url";
import { TYPE } from "../../heap/types.ts";
import { HEAP_START } from "../../mem/layout.ts";
import { Run, Seat, STEP_HISTORY, StepRecord, seatAt } from "../board.ts";
import { BundleMap } from "../bundle-map.ts";
import { probe } from "../instrumented/current.ts";
import type { Step } from "../plan.ts";
import { OPS } from "../thread/probe.ts";
import { callers } from "./callers.ts";
import { hex, nameOf, placeOf } from "./names.ts";

const STEPS_PER_THREAD = 8;
const PROGRAM_STEPS = 12;
const ATOMICS = [TYPE.AtomicInt, TYPE.AtomicInt53, TYPE.AtomicRef];

function show(value: number): string {
  return value >= HEAP_START && value < probe.words.length ? hex(value) : String(value);
}

function describe(op: (typeof OPS)[number], address: number, found: number, operand: number): string {
  const what = `${op} ${nameOf(address)}`;
  switch (op) {
    case "clock":
    case "safepoint":
      return op;
    case "load":
    case "peek":
      return `${what}: ${show(found)}${operand === 0 ? "" : " (stale)"}`;
    case "peekFloat":
      return `peek ${nameOf(address)}${operand === 0 ? "" : " (stale)"}`;
    case "poke":
    case "exchange":
      return `${op === "poke" ? op : "store"} ${nameOf(address)} = ${show(operand)}, was ${show(found)}`;
    case "cas":
      return `${what} to ${show(operand)}, found ${show(found)}`;
    case "add":
    case "and":
    case "or":
      return `${what} ${operand}, was ${found}`;
    default:
      return what;
  }
}

function stepsOf(index: number): Step[] {
  const { words } = probe.board;
  const count = words[seatAt(index) + Seat.stepCount];
  return Array.from({ length: Math.min(count, STEP_HISTORY) }, (_, age) => {
    const record = seatAt(index) + Seat.steps + ((count - 1 - age) & (STEP_HISTORY - 1)) * StepRecord.layout.words;
    const [op, address] = [OPS[words[record + StepRecord.op]], words[record + StepRecord.address]];
    const { type = 0 } = placeOf(address);
    return {
      number: words[record + StepRecord.number],
      proc: index - 1,
      text: describe(op, address, words[record + StepRecord.found], words[record + StepRecord.operand]),
      isProgram: op === "read" || op === "write" || op === "index" || ATOMICS.includes(type),
    };
  });
}

/** The last few of each thread, and the last few that are the program's own. */
export function lastSteps(): Step[] {
  const byThread = Array.from({ length: probe.board.words[Run.seats] }, (_, i) => stepsOf(i));
  const inOrder = (steps: Step[]): Step[] => steps.sort((a, b) => a.number - b.number);
  const own = inOrder(byThread.flat().filter(({ isProgram }) => isProgram)).slice(-PROGRAM_STEPS);
  return inOrder([...new Set([...own, ...byThread.flatMap((steps) => steps.slice(0, STEPS_PER_THREAD))])]);
}

let bundleMap: BundleMap | undefined;

/** The runtime's function that takes the current step, and the program's line that it works for. */
export function locate(): string {
  bundleMap ??= new BundleMap(fileURLToPath(import.meta.url));
  return bundleMap.describe(...callers());
}
