import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import manifest from "./package.json" with { type: "json" };

export const filesOf = (names: string[]): string[] => names.map((name) => `test/${name}.test.ts`);

export const common = {
  // Many tests wait for a timer or spin until a time, so two cores have room for three files at once.
  maxWorkers: Math.max(3, availableParallelism() >> 1),
  isolate: false,
  testTimeout: 60_000,
  hookTimeout: 60_000,
  globalSetup: "test/support/global-setup.ts",
};

/** These run the explorer in their own process, which changes V8's flags for whatever follows there. */
const EXPLORING = filesOf(["stress/stress", "stress/findings", "stress/from-tests"]);

export default defineConfig({
  // The build fills this in for dist/.
  define: { VERSION: JSON.stringify(manifest.version) },
  test: {
    ...common,
    projects: [
      { extends: true, test: { name: "exploring", include: EXPLORING, isolate: true } },
      { extends: true, test: { name: "rest", include: filesOf(["**/*"]), exclude: EXPLORING } },
    ],
  },
});
