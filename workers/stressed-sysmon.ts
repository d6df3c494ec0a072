// Sysmon in the stress build.

import { lastSteps, locate } from "../src/stress/checks/steps.ts";
import { probe } from "../src/stress/instrumented/current.ts";
import { startSysmon } from "./start-sysmon.ts";

export function start(): void {
  probe.inspector = { lastSteps, locate };
  startSysmon();
}
