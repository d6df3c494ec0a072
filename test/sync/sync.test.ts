import { MIGRATING, runCases } from "../support/cases.ts";

const cases = (...names: string[]) => names.map((name) => new URL(`./${name}.cases.ts`, import.meta.url));

runCases(cases("channels", "locks", "time", "contexts", "groups", "atomics"));
runCases(cases("contexts", "groups", "atomics"), [MIGRATING]);
