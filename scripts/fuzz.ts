// npm run fuzz -- [programs] [first seed]

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compare, GENERATORS } from "../test/compiler/differential.ts";

const BATCH = 200;
const [programs = 20_000, firstSeed = 1] = process.argv.slice(2).map(Number);
const scratch = mkdtempSync(join(tmpdir(), "gort-fuzz-"));
Object.assign(process.env, { GORT_TEST_SCRATCH: scratch, GORT_CACHE: join(scratch, "cache") });

const generators = Object.values(GENERATORS);
let effects = 0;
for (let done = 0; done < programs; done += BATCH) {
  const generator = generators[(done / BATCH) % generators.length];
  const modes =
    generator === GENERATORS.holding
      ? ["gcstress=8192,clobberfree=1"]
      : [
          "forcemigrate=1",
          "",
          ...(generator === GENERATORS.language || generator === GENERATORS.looping ? [] : ["--race"]),
        ];
  const result = await compare(firstSeed + done / BATCH, BATCH, modes, generator);
  effects += result.effects;
  for (const mismatch of result.mismatches) {
    for (const [key, value] of Object.entries(mismatch)) console.log(`${key}: ${value}`);
    process.exit(1);
  }
  console.error(`${done + BATCH} programs agree, with ${effects} side effects`);
}
rmSync(scratch, { recursive: true });
