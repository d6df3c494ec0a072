import { runCases } from "../support/cases.ts";

for (const name of ["channels", "locks", "time"]) runCases(new URL(`./${name}.cases.ts`, import.meta.url));
