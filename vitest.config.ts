import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Most tests wait for a process to start, so even two cores have room for two files at once.
    maxWorkers: Math.max(2, availableParallelism() >> 1),
    isolate: false,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    globalSetup: "test/support/global-setup.ts",
  },
});
