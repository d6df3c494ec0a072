// V8 optimizes a function that has run enough bytecode. A body that is resumed into a long loop runs
// almost none: it jumps into the code that V8 made for that loop alone, which is slower, and which may
// box its numbers. So now and then a body that is stopped in a loop is called for nothing.

import { now } from "../../mem/clock.ts";
import { OBSERVED } from "../../mem/observer.ts";
import type { Body, Closure } from "../../values/code.ts";
import { sites } from "../../values/suspension.ts";

const EVERY_MS = 10;
/** Enough to have it optimized again within a slice or two, after V8 has dropped its code. */
const CALLS = 8000;
/** A body that is resumed at a site which it does not have returns at once. */
const NO_SITE = 1 << 29;

let due = 0;

export function urgeOptimizer(site: number, values: unknown[]): void {
  if (OBSERVED || now() < due) return;
  const body = sites[site].body ?? ((values[0] as Closure).body as Body);
  // A plain call would be inlined, and then count for nothing.
  for (let i = 0; i < CALLS; i++) Reflect.apply(body, undefined, [-NO_SITE]);
  due = now() + EVERY_MS;
}
