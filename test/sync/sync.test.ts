import { MIGRATING, runCases } from "../support/cases.ts";

for (const name of ["channels", "locks", "time", "contexts", "groups", "atomics"])
  runCases(new URL(`./${name}.cases.ts`, import.meta.url));
for (const name of ["contexts", "groups", "atomics"])
  runCases(new URL(`./${name}.cases.ts`, import.meta.url), [MIGRATING]);
