import { renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { cli, startProcess, writeFiles } from "../support/gort.ts";

function watching(files: Record<string, string>) {
  const cwd = dirname(writeFiles(files));
  const run = startProcess([cli, "run", "--watch", "--procs", "2", "app.ts", "--watch"], { cwd });
  /** As editors do, it replaces the file. */
  const save = (name: string, text: string) => {
    writeFileSync(join(cwd, "draft"), text);
    renameSync(join(cwd, "draft"), join(cwd, name));
  };
  return { ...run, save };
}

test("a change to any file of the program runs it again, also after an error", async () => {
  const aliasTo = (target) => JSON.stringify({ compilerOptions: { paths: { word: [target] } } });
  const { printed, save, child, done } = watching({
    "app.ts": `import { word } from "word"; import data from "./data.json";
      export async function main(argument) { console.log(word, data, (await import("./late.ts")).late, argument, process.env.GORT_WATCHED); }`,
    "one.ts": 'export const word = "one";',
    "other.ts": 'export const word = "other";',
    "late.ts": "export const late = 1;",
    "data.json": "1",
    "tsconfig.json": '{ "extends": "./base.json" }',
    "base.json": aliasTo("./one.ts"),
  });
  await printed("one 1 1 --watch undefined\n");
  await printed("gort: ended with exit code 0. Waiting for a change.\n", "stderr");
  save("one.ts", "export const word = ;");
  await printed(/one\.ts has changed.*one\.ts:1:21: Unexpected token.*exit code 1/s, "stderr");
  save("one.ts", 'export { word } from "./new";');
  await printed("Cannot find module './new'", "stderr");
  save("new.ts", 'export const word = "new";');
  await printed("new 1 1");
  save("data.json", "2");
  await printed("new 2 1");
  save("late.ts", "export const late = 3;");
  await printed("new 2 3");
  save("base.json", aliasTo("./other.ts"));
  await printed("other 2 3");
  child.kill("SIGINT");
  const { signal, stdout } = await done;
  expect([signal, stdout.trim().split("\n").length]).toEqual(["SIGINT", 5]);
});

test.each(["SIGTERM", "SIGKILL"] as const)(
  "a program that runs on is ended first, and by %s with its watcher",
  async (signal) => {
    const source = (word) => `import { sleep } from "gort";
    export async function main() { process.on("SIGTERM", () => console.log("${word} is asked to end")); console.log("${word} runs"); await sleep(1e9); }`;
    const { printed, save, child, done } = watching({ "app.ts": source("old") });
    await printed("old runs\n");
    save("app.ts", source("new"));
    await printed("old runs\nold is asked to end\nnew runs\n");
    child.kill(signal);
    // The pipes close only when the program has ended too.
    expect((await done).signal).toBe(signal);
  },
);
