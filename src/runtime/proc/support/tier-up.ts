// V8 optimizes a function that has run enough bytecode. A body that is resumed into a long loop runs
// almost none: it jumps into the code that V8 made for that loop alone, which is slower, and which may
// box its numbers. So now and then a body that is stopped in a loop is called for nothing.

import { now } from "../../../mem/clock.ts";
import { OBSERVED } from "../../../mem/observer.ts";
import type { Closure } from "../../../values/code.ts";
import type { Body } from "../../../values/suspension.ts";
import { sites } from "../../../values/suspension.ts";
import { task } from "../task.ts";

const EVERY_MS = 10;
/** A body's first turns have enough calls to get it optimized again at once, while V8 still meets new paths in it. */
const FIRST_TURNS = 50;
const FIRST_CALLS = 8000;
const LATER_CALLS = 1000;
/** A body that is resumed at a site which it does not have returns at once. */
const NO_SITE = 1 << 29;

const firstCalls = new Int32Array(FIRST_CALLS).fill(-NO_SITE);
const laterCalls = firstCalls.subarray(0, LATER_CALLS);
const { forEach } = firstCalls;

let due = 0;
const turns = new Map<Body, number>();

export function urgeOptimizer(site: number, values: unknown[]): void {
  // A debugger would step through each of the calls.
  if (OBSERVED || task.debugger !== undefined || now() < due) return;
  const body = sites[site].body ?? ((values[0] as Closure).body as Body);
  const turn = turns.get(body) ?? 0;
  turns.set(body, turn + 1);
  // A call from here would be inlined, and then count for nothing.
  Reflect.apply(forEach, turn < FIRST_TURNS ? firstCalls : laterCalls, [body]);
  due = now() + EVERY_MS;
}
