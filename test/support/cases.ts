import { readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, describe, test } from "vitest";
import { type Options, type Runtime, start } from "../../src/host.ts";
import { GC_STRESS, writeFiles } from "./gort.ts";
import { compileAhead } from "./warm-compiler.ts";

export const ONE_P: Options = { procs: 1 };
export const TWO_PS: Options = { procs: 2 };
export const MORE_PS_THAN_CORES: Options = { procs: 8 };
export const COLLECTING: Options = { procs: 3, debug: GC_STRESS };
export const MIGRATING: Options = { procs: 3, debug: "forcemigrate=1" };
export const EVERYWHERE = [ONE_P, TWO_PS, MORE_PS_THAN_CORES, COLLECTING];

/** For finding rare races: how many more times each case runs. It must pass every time. */
const repeats = Number(process.env.GORT_TEST_REPEATS ?? 0);

const namesIn = (program: URL) =>
  [...readFileSync(program, "utf8").matchAll(/^export (?:async )?function (\w+)/gm)].map((match) => match[1]);

/** A module that exports the functions of all. */
function joined(programs: URL[]) {
  const folder = dirname(writeFiles({ "all.ts": "" }));
  const line = (program: URL) =>
    `export { ${namesIn(program)} } from ${JSON.stringify(`./${relative(folder, fileURLToPath(program))}`)};\n`;
  writeFileSync(join(folder, "all.ts"), programs.map(line).join(""));
  return join(folder, "all.ts");
}

/** Makes a test of each function that these gort programs export, in one runtime for each of the options. */
export function runCases(programs: URL | URL[], configurations = EVERYWHERE) {
  const all = [programs].flat();
  const entry = all.length === 1 ? fileURLToPath(all[0]) : joined(all);
  // A quick run takes the one that collects, if there is one.
  const quick = configurations.includes(COLLECTING) ? [COLLECTING] : configurations.slice(0, 1);
  for (const options of process.env.GORT_TEST_QUICK ? quick : configurations) {
    describe(JSON.stringify(options), () => {
      let runtime: Runtime<Record<string, (options: Options) => void>>;
      beforeAll(async () => {
        compileAhead(entry);
        runtime = await start(entry, options);
      });
      afterAll(() => runtime?.close());
      for (const program of all)
        for (const name of namesIn(program))
          test(
            `${basename(program.pathname)}: ${name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)}`,
            { repeats },
            () => runtime.call(name, options),
          );
    });
  }
}
