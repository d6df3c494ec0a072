import { COLLECTING, EVERYWHERE, MIGRATING, runCases, TWO_PS } from "../support/cases.ts";

runCases(new URL("./twins.cases.ts", import.meta.url), [TWO_PS, COLLECTING]);
runCases(new URL("./sharing.cases.ts", import.meta.url), [...EVERYWHERE, MIGRATING]);
