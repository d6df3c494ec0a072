import * as real from "../../sched/running/safepoint.ts";
import { AT_SAFEPOINT, Seat } from "../board.ts";
import { pauseCalmly } from "../checks/audit.ts";
import { probe } from "./current.ts";

export * from "../../sched/running/safepoint.ts";

/** A loop that touches nothing shared takes a step only every so many turns. */
const TURNS_PER_STEP = 64;
const STEP_COUNT = probe.seat + Seat.stepCount;
const last = { stepCount: 0, skipped: 0 };

export const poll = {
  get 0(): number {
    if (probe.board.words[STEP_COUNT] !== last.stepCount || ++last.skipped === TURNS_PER_STEP) {
      pauseCalmly(AT_SAFEPOINT);
      last.stepCount = probe.board.words[STEP_COUNT];
      last.skipped = 0;
    }
    return real.poll[0];
  },
};
