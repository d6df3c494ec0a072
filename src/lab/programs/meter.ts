import type { METER_KEY, Meter } from "../../stress/model/protocol.ts";

const KEY = Symbol.for("gort.meter" satisfies typeof METER_KEY);

/** Undefined outside `gort lab scale`. */
export function findMeter(): Meter | undefined {
  return Reflect.get(globalThis, KEY);
}
