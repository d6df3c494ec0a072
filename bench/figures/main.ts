// npm run figures [-- all | SOURCE...]: measures those sources again, and writes the manual's tables from bench/results/.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../suite/workspace.ts";
import { PAGES, withFigures } from "./pages.ts";
import { measure, SOURCES, type Source } from "./sources.ts";

try {
  const known = Object.keys(SOURCES);
  const names = process.argv.slice(2).flatMap((name) => (name === "all" ? known : [name]));
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`there is no source ${unknown}. There are: all, ${known.join(", ")}`);
  for (const name of names) measure(name as Source);
  for (const page of PAGES) writeFileSync(join(ROOT, page), withFigures(readFileSync(join(ROOT, page), "utf8")));
} catch (error) {
  console.error(`figures: ${(error as Error).message}`);
  process.exitCode = 1;
}
