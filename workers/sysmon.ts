import { startSysmon } from "./start-sysmon.ts";

startSysmon();
