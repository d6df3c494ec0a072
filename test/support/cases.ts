import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, test } from "vitest";
import { type Options, type Runtime, start } from "../../src/host.ts";
import { GC_STRESS } from "./gort.ts";

export const ONE_P: Options = { procs: 1 };
export const TWO_PS: Options = { procs: 2 };
export const MORE_PS_THAN_CORES: Options = { procs: 8 };
export const COLLECTING: Options = { procs: 3, debug: GC_STRESS };
export const MIGRATING: Options = { procs: 3, debug: "forcemigrate=1" };
export const EVERYWHERE = [ONE_P, TWO_PS, MORE_PS_THAN_CORES, COLLECTING];

/** For finding rare races: how many more times each case runs. It must pass every time. */
const repeats = Number(process.env.GORT_TEST_REPEATS ?? 0);

/** Makes a test of each function that a gort program exports, in a runtime with each of the options. */
export function runCases(program: URL, configurations = EVERYWHERE) {
  const names = [...readFileSync(program, "utf8").matchAll(/^export (?:async )?function (\w+)/gm)].map(
    (match) => match[1],
  );
  for (const options of configurations) {
    describe(`${program.pathname.split("/").at(-1)} ${JSON.stringify(options)}`, () => {
      let runtime: Runtime<Record<string, (options: Options) => void>>;
      beforeAll(async () => {
        runtime = await start(program, options);
      });
      afterAll(() => runtime?.close());
      for (const name of names)
        test(
          name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`),
          { repeats },
          () => runtime.call(name, options),
        );
    });
  }
}
