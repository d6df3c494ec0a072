import * as real from "../../gc/workers.ts";
import { AT_SAFEPOINT } from "../board.ts";
import { pauseCalmly } from "../checks/audit.ts";

export * from "../../gc/workers.ts";

/** A P is calm between two pieces of the collector's work too. */
export function workWhenIdle(): boolean {
  const hasWorked = real.workWhenIdle();
  if (hasWorked) pauseCalmly(AT_SAFEPOINT);
  return hasWorked;
}
