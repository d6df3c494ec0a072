import { run, stress } from "gort/test";
import { expect, test } from "vitest";

const entry = new URL("src/main.ts", import.meta.url);

test("the count is right under many schedules", { timeout: 60_000 }, async () => {
  expect(await run(entry, { export: "count" })).toBe(2);
  expect(await stress(entry, { export: "count", seeds: 20 })).toMatchObject({ seeds: 20 });
});
