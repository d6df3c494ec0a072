// What compiled code calls when a safepoint finds a request, or the native stack has grown deep.
// It always unwinds, so a hot loop contains no call. The scheduler then answers the request, and in
// most cases resumes the goroutine at once.

import { peek } from "../../mem/atomics.ts";
import { debug, get, self, setup } from "../../mem/memory.ts";
import { NONE } from "../../mem/struct.ts";
import { runtimeSite, type Suspended, save } from "../../values/suspension.ts";
import { G, REQUEST } from "../layout.ts";
import { enqueue, enqueueLast, pinTo } from "../queues/run-queue.ts";
import { procCount, REQUESTS, thread } from "../state.ts";
import { EAGER, MAX_DEPTH, PAUSING } from "./depth.ts";
import { turn } from "./family.ts";
import { stepAside } from "./park.ts";

/** The safepoint word, as compiled code reads it. */
export const poll = new Int32Array(setup.memory.buffer, REQUESTS * 4, 1);

function hold(g: G): void {
  // A callback may run a goroutine while another is held.
  if (thread.held !== NONE) return enqueue(g, false);
  thread.held = g;
  thread.isHeldMidTurn = turn.isInterrupted;
}

function moveOn(g: G): void {
  if (get(g, G.pin) === 0) pinTo(g, (self + 1) % procCount());
  enqueue(g, false);
}

export function atSafepoint(): Suspended {
  turn.isInterrupted = true;
  return stepAside(debug.forcemigrate === 0 ? hold : moveOn);
}

/** Asked at the entry of a body that is deep or has seen a request. */
export function mustDefer(depth: number): boolean {
  if (depth >= EAGER) return depth > EAGER + MAX_DEPTH;
  const bodies = depth & (PAUSING - 1);
  return bodies > 0 && (bodies > MAX_DEPTH || peek(REQUESTS) !== 0);
}

/** Asked from the depth PAUSING on, by an `await` that has its result already. */
export function mustPause(depth: number): boolean {
  return depth >= EAGER || debug.forcemigrate !== 0 || --turn.awaitsLeft < 0;
}

export const YIELD_VALUE = runtimeSite("", ([value]: unknown[]) => value);

/** Suspends that `await`, unless it is the first of a call without `await`. */
export function pause(value: unknown): Suspended {
  if (debug.forcemigrate === 0) return passTurn(value);
  atSafepoint();
  return save(YIELD_VALUE, [value]);
}

/** At an `await`: lets the event loop turn, and the others of a family run. */
export function passTurn(value: unknown): Suspended {
  thread.needsTurn = true;
  turn.isInterrupted = false;
  stepAside(turn.family !== undefined ? enqueueLast : debug.forcemigrate === 0 ? hold : moveOn);
  return save(YIELD_VALUE, [value]);
}

export const FORCED_REQUESTS = debug.forcemigrate === 0 ? 0 : REQUEST.forced;
