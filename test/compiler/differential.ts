// Runs random programs natively and in gort, and compares their results and side effects.
// `npm run fuzz -- COUNT SEED` runs a long campaign.

import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { runFile, startProcess, writeFiles } from "../support/gort.ts";
import { ALIASING_PRELUDE, aliasingProgram } from "./aliasing-programs.ts";
import { COLLECTORS, HOLDING_PRELUDE, holdingProgram } from "./holding-programs.ts";
import { PRELUDE, randomProgram } from "./random-programs.ts";
import { OUTBOXES, SENDING_PRELUDE, sendingProgram } from "./sending-programs.ts";

const driver = (makeLog: string) => `
import * as programs from "./programs.mjs";
// A promise that a finalizer replaces as the result is never handled.
process.on("unhandledRejection", () => {});
export async function main() {
  for (let i = 0; programs["p" + i] !== undefined; i++) {
    const log = ${makeLog};
    try {
      log.push("returned " + programs.show(await programs["p" + i](log)));
    } catch (error) {
      log.push("threw " + programs.show(error));
    }
    console.log(JSON.stringify([...log]));
  }
}`;

const GOROUTINES = {
  gort: `import { AtomicInt, procId as where, sleep as hop, spawn } from "gort";
    const moved = new AtomicInt(), moves = (hasMoved) => moved.add(+hasMoved);
    process.on("exit", () => console.error("moved", moved.load()));`,
  native: "const where = () => 0, hop = async () => {}, moves = () => {}, spawn = (fn) => ({ join: fn });",
};

/** Most calls then have a loop under them, and are compiled to pass a record on. */
const LOOPING_PRELUDE = PRELUDE.replace(
  /function (note|small|pair)\(.*?\) \{|constructor\(v\) \{/g,
  "$& while (Math.min() < 0);",
).replace("m(...args) {", "m(a, b, c) { const args = [a, b, c];");

export const GENERATORS = {
  language: { make: randomProgram, prelude: () => PRELUDE },
  // The race detector needs Node's async hooks, which do not bear a setter on Array.prototype.
  untampered: {
    make: randomProgram,
    prelude: () => PRELUDE.replace("function tamper(log, id) {", "$& return () => {};"),
  },
  looping: { make: randomProgram, prelude: () => LOOPING_PRELUDE },
  holding: { make: holdingProgram, prelude: (side) => COLLECTORS[side] + HOLDING_PRELUDE },
  aliasing: { make: aliasingProgram, prelude: (side) => GOROUTINES[side] + ALIASING_PRELUDE },
  sending: { make: sendingProgram, prelude: (side) => OUTBOXES[side] + SENDING_PRELUDE },
};

/** A mode is a value of GODEBUG, or `--race`. The seed's first `skipped` programs are left out. */
export async function compare(
  seed: number,
  count: number,
  modes: string[],
  { make, prelude } = GENERATORS.language,
  skipped = 0,
) {
  const tapes = fc.sample(fc.array(fc.noBias(fc.nat(9999)), { minLength: 500, maxLength: 500 }), {
    seed,
    numRuns: skipped + count,
  });
  const sources = tapes.slice(skipped).map((tape, i) => make(`p${i}`, tape));
  const entry = writeFiles({
    "gort.mjs": `import { Slice } from "gort";${driver("new Slice()")}`,
    "programs.mjs": `${prelude("gort")}\n${sources.join("\n")}`,
    "native/programs.mjs": `${prelude("native")}\n${sources.join("\n")}`,
  });
  const nativeEntry = join(dirname(entry), "native/main.mjs");
  writeFileSync(nativeEntry, `${driver("[]")}\nawait main();`);
  const native = await startProcess([nativeEntry]).done;
  const expected = native.stdout.trimEnd().split("\n");
  if (expected.length !== count) throw new Error(`Node itself could not run ${nativeEntry}: ${native.stderr}`);

  const mismatches = [];
  let moves = 0;
  for (const debug of modes) {
    const { stdout, stderr, code } = await runFile(entry, debug === "--race" ? { flags: [debug] } : { debug });
    moves += Number(/^moved (\d+)/m.exec(stderr)?.[1] ?? 0);
    const actual = stdout.trimEnd().split("\n");
    const index = expected.findIndex((line, i) => line !== actual[i]);
    if (index >= 0 || code !== 0)
      mismatches.push({
        seed,
        debug,
        entry,
        stderr,
        source: sources[index],
        expected: expected[index],
        actual: actual[index],
      });
  }
  return { mismatches, moves, effects: expected.reduce((sum, line) => sum + JSON.parse(line).length, 0) };
}
