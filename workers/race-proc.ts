// A P of `gort run --race`.

// First, since the hardened code of all the others calls it.
import "../src/mem/built-ins.ts";
import { installDetector } from "../src/race/install.ts";
import { startProc } from "./start-proc.ts";

installDetector();
startProc();
