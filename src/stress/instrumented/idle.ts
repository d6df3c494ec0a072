import * as real from "../../sched/idle.ts";
import { RESTING } from "../board.ts";
import { pauseCalmly } from "../checks/audit.ts";

export * from "../../sched/idle.ts";

export function sleep(onWake: () => void): boolean {
  pauseCalmly(RESTING);
  return real.sleep(onWake);
}
