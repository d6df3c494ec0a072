import * as real from "../../runtime/proc/deadlock.ts";
import { endWithLeaks } from "../findings/leaks.ts";
import { probe } from "./current.ts";

export * from "../../runtime/proc/deadlock.ts";

export function onAllAsleep(position: number): void {
  if (probe.hasMainReturned) probe.quietly(endWithLeaks);
  else real.onAllAsleep(position);
}
