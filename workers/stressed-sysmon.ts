// Sysmon in the stress build.

import "../src/stress/checks/inspector.ts";
import "./sysmon.ts";
