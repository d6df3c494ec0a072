// How a goroutine leaves the native stack. The operation that blocks returns SUSPENDED. Each caller
// in turn saves its site and its live values, and returns SUSPENDED too. The scheduler then moves
// the saved frames to shared memory, and later resumes them one at a time, innermost first.

import { tableByNumber } from "./numbering.ts";

/** It can only be told apart by identity, and is never a program's value. */
export const SUSPENDED: Suspended = Object.freeze({ suspended: true }) as Suspended;
export interface Suspended {
  readonly suspended: true;
}
export type Step<T> = T | Suspended;

// biome-ignore lint/suspicious/noExplicitAny: calls between compiled functions are untyped
export type Any = any;

/**
 * The directly callable form of an async function or a blocking operation. `depth` counts the bodies
 * on the native stack. A negative `depth` resumes at that site, with the saved values as `closure` and the outcome of its await as `self`.
 */
export type Body<S = Any, A extends unknown[] = Any[], R = unknown> = (
  depth: number,
  closure: Any,
  self: S,
  ...args: A
) => Step<R>;

/** A place in the source: where a frame resumes, or where a goroutine is started. */
export interface Site {
  /** Absent in a function whose closures each have a body; the closure is then the first value. */
  body: Body | undefined;
  /** The site's number within its function. */
  readonly index: number;
  readonly functionName: string;
  /** Empty for the runtime's own sites. */
  readonly file: string;
  readonly line: number;
  /** It is an await in JavaScript's sense. */
  readonly pauses: boolean;
  /** The names of the saved values. */
  readonly names: readonly string[];
}

/** By number. Zero is no site. */
export const sites = tableByNumber<Site>();
/** A goroutine's first frame has this site on every thread, also on one that only reads stacks. */
export const ENTER = 1;
let nextRuntimeSite = ENTER + 1;

/** A site in the runtime's own code. `resume` gets the saved values, and calls `resumed` for the outcome. */
export function runtimeSite<V extends unknown[]>(
  functionName: string,
  resume: (values: V) => unknown,
  site = nextRuntimeSite++,
): number {
  const body: Body = (_depth, values, given) => {
    outcome.threw = given === THROWN;
    if (!outcome.threw) outcome.value = given;
    return resume(values);
  };
  sites[site] = { body, index: 1, functionName, file: "", line: 0, pauses: false, names: [] };
  return site;
}

/** The frames saved so far by the goroutine that is unwinding, innermost first. */
export const unwound = { count: 0, siteSlots: [] as number[], valueSlots: [] as (unknown[] | undefined)[] };

export function save(site: number, values: unknown[]): Suspended {
  if (unwound.count === unwound.siteSlots.length) addSlot();
  unwound.siteSlots[unwound.count] = site;
  unwound.valueSlots[unwound.count++] = values;
  return SUSPENDED;
}

function addSlot(): void {
  for (const slots of [unwound.siteSlots, unwound.valueSlots] as unknown[][]) slots.push(0);
}

/** A resumed body gets what it was waiting for in place of `this`. This stands for an error, which is in `outcome`. */
export const THROWN = Object.freeze({ thrown: true });

export function outcomeOf(given: unknown): unknown {
  return given === THROWN ? throwOutcome() : given;
}

function throwOutcome(): unknown {
  outcome.threw = true;
  return resumed();
}

/** What the runtime's own frame that is being resumed was waiting for. */
export const outcome = { value: undefined as unknown, threw: false };

export function resumed(): unknown {
  const { value, threw } = outcome;
  outcome.value = undefined;
  if (threw) throw value;
  return value;
}
