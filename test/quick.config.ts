// npm run test:quick: the files that start few processes, with each file of cases in one configuration.

import { defineConfig } from "vitest/config";
import { common, filesOf } from "../vitest.config.ts";

// biome-ignore format: a table
const QUICK = [
  "layers", "mem/mem", "heap/heap", "values/values", "sched/ring", "sched/scheduler", "sync/sync", "gc/pacer",
  "gc/plain-loops", "diag/attribution", "diag/tracebacks", "stress/lines", "stress/lock-order", "stress/strategy",
  "lab/estimates", "bench/*", "compiler/compiler",
];

export default defineConfig({ test: { ...common, include: filesOf(QUICK), env: { GORT_TEST_QUICK: "1" } } });
