// A family is a goroutine and the unfinished calls without `await` that stem from it. JavaScript lets those
// take turns only at their awaits, so they all stay on one thread, and one that is interrupted at a
// safepoint keeps the family's turn. turns.ts enforces that. This file knows who belongs together.
//
// Nothing says which goroutine has caused a callback, so the calls that callbacks start are one family
// on each thread. `main` uses that one too, which makes a program without goroutines a single family.

import { fetchOr } from "../../mem/atomics.ts";
import { getFloat } from "../../mem/memory.ts";
import { NONE, type None } from "../../mem/struct.ts";
import { G, REQUEST } from "../layout.ts";
import { REQUESTS } from "../state.ts";
import { MAIN_ID } from "./goroutine.ts";

export interface Settled {
  g: G;
  value: unknown;
  threw: boolean;
}

export class Family {
  origin: G | None = NONE;
  calls = 0;
  /** The members that wait for a promise. */
  nativeWaits = 0;
  /** The members that were stopped between two awaits, and how many awaits each had left. Only `main` can be a second. */
  readonly interrupted = new Map<G, number>();
  /** The members whose promises have settled meanwhile, in order, from `firstSettled` on. */
  settled: Settled[] = [];
  firstSettled = 0;
  /** The members that the scheduler has come to meanwhile, in order. */
  woken: G[] = [];
  /** Since when those have waited, and for how many turns of others. */
  wokenSince = 0;
  overtaken = 0;
}

/** The turn that is being taken on this thread. */
export const turn = {
  /** Undefined while a goroutine without a family runs. */
  family: undefined as Family | undefined,
  /** The goroutine is unwinding between two awaits. */
  isInterrupted: false,
  /** Awaits that need not block, before the others get a turn all the same. */
  awaitsLeft: Infinity,
};

const families = new Map<G, Family>();
const callbacks = new Family();

const isMain = (g: G): boolean => getFloat(g, G.id) === MAIN_ID;

/** Makes a call that is about to be suspended one of the family of `origin`, which is the running goroutine or NONE. */
export function enlist(call: G, origin: G | None): void {
  turn.family ??= found(origin);
  turn.family.calls++;
  families.set(call, turn.family);
}

function found(origin: G | None): Family {
  if (origin === NONE) return callbacks;
  const family = isMain(origin) ? callbacks : new Family();
  family.origin = origin;
  if (family !== callbacks) families.set(origin, family);
  turn.isInterrupted = false;
  turn.awaitsLeft = Infinity;
  // Its frames count their awaits only once they have been resumed.
  fetchOr(REQUESTS, REQUEST.unwind);
  return family;
}

export function familyOf(g: G): Family | undefined {
  return g === callbacks.origin ? callbacks : families.size === 0 ? undefined : families.get(g);
}

/** Those goroutines and the members of their families, some of them twice. */
export function withFamilies(goroutines: G[]): G[] {
  const theirs = new Set(goroutines.map(familyOf));
  const all = theirs.has(callbacks) && callbacks.origin !== NONE ? [...goroutines, callbacks.origin] : [...goroutines];
  for (const [g, family] of families) if (theirs.has(family)) all.push(g);
  return all;
}

/** For a goroutine that begins to wait for a promise. Callbacks may start calls for `main` meanwhile. */
export function familyWhileWaiting(g: G): Family | undefined {
  if (isMain(g)) callbacks.origin = g;
  return familyOf(g);
}

export function dismiss(family: Family, g: G): void {
  if (g === family.origin) family.origin = NONE;
  else family.calls--;
  if (families.size !== 0) families.delete(g);
}
