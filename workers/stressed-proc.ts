// A P of the stress build.

import "../src/stress/checks/inspector.ts";
import "./proc.ts";
