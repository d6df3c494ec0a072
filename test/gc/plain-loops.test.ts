import { EVERYWHERE, runCases } from "../support/cases.ts";

runCases(new URL("./plain-loops.cases.ts", import.meta.url), [...EVERYWHERE, { procs: 2, debug: "gcstoptheworld=2" }]);
