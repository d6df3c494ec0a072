import * as real from "../../sched/running/safepoint.ts";
import { REQUESTS } from "../../sched/state.ts";
import { READ } from "../model/lines.ts";
import { probe } from "./current.ts";

export * from "../../sched/running/safepoint.ts";

export const poll = {
  get 0(): number {
    probe.touch(REQUESTS, READ);
    return real.poll[0];
  },
};
