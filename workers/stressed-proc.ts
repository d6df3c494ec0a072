// A P of the stress build.

import { installDetector } from "../src/race/install.ts";
import { lastSteps, locate } from "../src/stress/checks/steps.ts";
import { watchForFindings } from "../src/stress/findings/install.ts";
import { probe } from "../src/stress/instrumented/current.ts";
import { startProc } from "./start-proc.ts";

export function start(): void {
  probe.inspector = { lastSteps, locate };
  installDetector();
  watchForFindings();
  startProc();
}
