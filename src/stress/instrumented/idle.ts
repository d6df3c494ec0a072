import * as real from "../../sched/idling/idle.ts";
import { thread } from "../../sched/state.ts";
import { RESTING } from "../board.ts";
import { pauseCalmly } from "../checks/audit.ts";

export * from "../../sched/idling/idle.ts";

export function sleep(onWake: () => void): boolean {
  pauseCalmly(RESTING);
  return real.sleep(onWake);
}

/** It takes a lock, which ends the calm of a P that goes on sleeping. */
export function onLoopDrained(): void {
  real.onLoopDrained();
  if (thread.idle) pauseCalmly(RESTING);
}
