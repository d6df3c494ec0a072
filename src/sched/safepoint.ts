// What compiled code calls when a safepoint finds a request, or the native stack has grown deep.
// It always unwinds, so a hot loop contains no call. The scheduler then answers the request, and in
// most cases resumes the goroutine at once.

import { peek } from "../mem/atomics.ts";
import { debug, get, self, setup } from "../mem/memory.ts";
import { NONE } from "../mem/struct.ts";
import { runtimeSite, type Suspended, save } from "../values/suspension.ts";
import { G, REQUEST } from "./layout.ts";
import { awaitValue, EAGER } from "./native.ts";
import { stepAside } from "./park.ts";
import { enqueue, pinTo } from "./run-queue.ts";
import { procCount, REQUESTS, thread } from "./state.ts";

/** The safepoint word, as compiled code reads it. */
export const poll = new Int32Array(setup.memory.buffer, REQUESTS * 4, 1);

/** Bodies on the native stack before they are moved to the heap. */
export const MAX_DEPTH = 1000;
/** From this depth on, every `await` suspends. */
export const PAUSING = EAGER / 2;
/** The depth of the body that the scheduler calls. */
export const BASE_DEPTH = debug.forcemigrate === 0 ? 0 : PAUSING;

function hold(g: G): void {
  // A callback may run a goroutine while another is held.
  if (thread.held === NONE) thread.held = g;
  else enqueue(g, false);
}

function moveOn(g: G): void {
  if (get(g, G.pin) === 0) pinTo(g, (self + 1) % procCount());
  enqueue(g, false);
}

export function atSafepoint(): Suspended {
  return stepAside(debug.forcemigrate === 0 ? hold : moveOn);
}

/** Asked at the entry of a body that is deep or has seen a request. */
export function mustDefer(depth: number): boolean {
  if (depth >= EAGER) return depth > EAGER + MAX_DEPTH;
  return depth > BASE_DEPTH && (depth > BASE_DEPTH + MAX_DEPTH || peek(REQUESTS) !== 0);
}

const YIELD_VALUE = runtimeSite("", ([value]: unknown[]) => value);

/** Suspends an `await` that has its result already. */
export function pause(depth: number, value: unknown): Suspended {
  if (depth >= EAGER) return awaitValue(value);
  atSafepoint();
  return save(YIELD_VALUE, [value]);
}

export const FORCED_REQUESTS = debug.forcemigrate === 0 ? 0 : REQUEST.forced;
