// A P of `gort run --race`.

// First, since the hardened code of all the others calls it.
import "../src/mem/built-ins.ts";
import "../src/race/install.ts";
import "./proc.ts";
