// A P.

// First, since the hardened code of all the others calls it.
import "../src/mem/built-ins.ts";
import { startProc } from "./start-proc.ts";

startProc();
