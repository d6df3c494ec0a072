// A P of the stress build.

import "../src/stress/checks/inspector.ts";
import "../src/race/install.ts";
import "../src/stress/findings/install.ts";
import "./proc.ts";
