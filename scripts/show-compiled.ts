// npm run compile -- FILE [--race]: prints what the compiler makes of one module, taken by itself.

import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { compile } from "../src/compiler/compile.ts";
import { ALONE } from "../src/compiler/output.ts";
import { readSource } from "../src/runtime/common/source.ts";

try {
  const { values, positionals } = parseArgs({ options: { race: { type: "boolean" } }, allowPositionals: true });
  if (positionals.length !== 1) throw new Error("name one file: npm run compile -- FILE [--race]");
  // npm runs a script in the package's folder.
  const file = resolve(process.env.INIT_CWD ?? ".", positionals[0]);
  const { code, sites, warnings } = compile(file, readSource(file), ALONE, { races: values.race });
  for (const warning of warnings) console.error(warning);
  console.log(code);
  for (const [i, { line, names }] of sites.entries())
    console.log(`// Site ${i}, at line ${line}, saves ${names.join(", ") || "nothing"}`);
} catch (error) {
  console.error(`compile: ${(error as Error).message}`);
  process.exitCode = 1;
}
