import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { root } from "../support/gort.ts";
import { openServicePage } from "../support/pages.ts";
import { fieldsOf, probesOf } from "./surface.ts";

const released: Record<string, string[]> = JSON.parse(readFileSync(new URL("4155202.json", import.meta.url), "utf8"));

const probes = {
  ...probesOf(root),
  "JSON of lab gc": async () => fieldsOf(JSON.parse((await openServicePage()).stdout)),
};

test.each(Object.keys(released))("nothing that 4155202 released is gone: %s", async (part) => {
  const present = new Set(await probes[part]());
  expect(released[part].length).toBeGreaterThan(3);
  expect(released[part].filter((name) => !present.has(name))).toEqual([]);
});
