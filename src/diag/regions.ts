// The program's own regions in a trace. One is an object of the heap, so it does not pin a goroutine that keeps it across an await.

import { allocate } from "../heap/allocate.ts";
import { initRef } from "../heap/barrier.ts";
import { defineType, TYPE } from "../heap/types.ts";
import { UNDEFINED } from "../heap/word.ts";
import { exchange } from "../mem/atomics.ts";
import { now } from "../mem/clock.ts";
import { get, getFloat, set, setFloat } from "../mem/memory.ts";
import { EVENT, ownEvents, tracing } from "../mem/records/events.ts";
import { at, float, int, NONE, struct, value } from "../mem/struct.ts";
import { G } from "../sched/layout.ts";
import { blocking } from "../sched/running/native.ts";
import { callAwaited } from "../sched/running/spawn.ts";
import { thread } from "../sched/state.ts";
import { type AnyFunction, builtin, builtinClass } from "../values/code.ts";
import { describeValue } from "../values/copy/format.ts";
import { decode, encode } from "../values/encoding.ts";
import { addressOf, defineHandle, Handle } from "../values/handle.ts";
import { resumed, runtimeSite, type Step, SUSPENDED, save } from "../values/suspension.ts";

const Fields = struct("region", {
  header: int,
  /** Atomic. It has begun in a trace, and has not ended. */
  isOpen: int,
  start: float,
  goroutine: float,
  name: value,
});
const REGION_TYPE = defineType(TYPE.Region, Fields.layout);
const MAX_NAME_LENGTH = 200;

export class Region extends Handle<"region"> {
  /** Only the first call counts. */
  end(): void {
    const region = addressOf(this);
    if (get(region, Fields.name) === UNDEFINED || exchange(at(region, Fields.isOpen), 0) === 0 || !tracing.isOn) return;
    const name = decode(get(region, Fields.name)) as string;
    ownEvents.putNamed(
      name,
      EVENT.regionEnd,
      getFloat(region, Fields.start),
      now(),
      getFloat(region, Fields.goroutine),
    );
  }

  [Symbol.dispose](): void {
    this.end();
  }
}
const wrapRegion = defineHandle(TYPE.Region, Region);
builtinClass(Region);

/** Begins a named stretch of the goroutine's work, for a trace to show. A goroutine's regions must nest. */
export function startRegion(name: string): Region {
  if (typeof name !== "string") throw new TypeError(`a region needs a name, not ${describeValue(name)}`);
  if (!tracing.isOn) return wrapRegion(allocate(REGION_TYPE));
  const shown = name.slice(0, MAX_NAME_LENGTH);
  const word = encode(shown, "the name");
  const region = allocate(REGION_TYPE);
  const [start, goroutine] = [now(), thread.current === NONE ? 0 : getFloat(thread.current, G.id)];
  initRef(region, Fields.name, word);
  set(region, Fields.isOpen, 1);
  setFloat(region, Fields.start, start);
  setFloat(region, Fields.goroutine, goroutine);
  ownEvents.putNamed(shown, EVENT.regionStart, start, start, goroutine);
  return wrapRegion(region);
}
builtin(startRegion);

const END_REGION = runtimeSite("gort.withRegion", ([region]: [Region]) => {
  region.end();
  return resumed();
});

/** Awaits `fn()` inside a region, and gives its result. */
export const withRegion = blocking(
  "withRegion",
  (depth, _closure, _self, name: string, fn: AnyFunction): Step<unknown> => {
    if (typeof fn !== "function") throw new TypeError(`withRegion needs a function, not ${describeValue(fn)}`);
    const region = startRegion(name);
    let result: Step<unknown>;
    try {
      result = callAwaited(fn, depth + 1, []);
    } finally {
      if (result !== SUSPENDED) region.end();
    }
    return result === SUSPENDED ? save(END_REGION, [region]) : result;
  },
) as <T>(name: string, fn: () => T) => Promise<Awaited<T>>;
