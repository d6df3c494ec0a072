// Sysmon in the model's build.

import { startSysmon } from "./start-sysmon.ts";

export function start(): void {
  startSysmon();
}
