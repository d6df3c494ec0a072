import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { prints, root, runFile } from "./support/gort.ts";

const folder = join(root, "test/programs");
const names = readdirSync(folder).flatMap((file) => /^(.*)\.out$/.exec(file)?.[1] ?? []);
const runs = names.flatMap((name) => {
  const debug = name === "trees" || name === "roots" ? "gccheckmark=1,clobberfree=1" : "";
  // One P has no other thread to migrate to.
  const runs = (name === "migrate" ? [2, 8] : [1, 2, 8]).map((procs) => ({ name, procs, debug }));
  return debug === "" ? runs : [...runs, { name, procs: 2, debug: "" }];
});

test.each(runs)("$name prints its output with $procs Ps $debug", async ({ name, procs, debug }) => {
  expect(await runFile(join(folder, `${name}.ts`), { procs, debug })).toEqual(
    prints(readFileSync(join(folder, `${name}.out`), "utf8")),
  );
});
