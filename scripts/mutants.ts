// npm run mutants [-- pattern of names]: plants each fault in a copy of the source, and explores it.

import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { FAULTS, type Fault } from "./faults.ts";

const MAX_SEEDS = 20_000;
const root = fileURLToPath(new URL("..", import.meta.url));
const copy = mkdtempSync(join(tmpdir(), "gort-mutants-"));

const seedFlags = ({ seed, seeds = MAX_SEEDS }: Fault): string[] =>
  seed === undefined ? ["--seeds", String(seeds)] : ["--seed", String(seed)];

function plant({ name, from, to }: Fault, source: string): string {
  const words = from
    .trim()
    .split(/\s+/)
    .map((word) => word.replace(/[^\w]/g, "\\$&"));
  const pattern = new RegExp(words.join("\\s*"), "g");
  const count = source.match(pattern)?.length ?? 0;
  if (count !== 1) throw new Error(`the text of the fault "${name}" occurs ${count} times`);
  return source.replace(pattern, () => to);
}

function explore(fault: Fault): { seed: number; message: string } | undefined {
  const file = join(copy, "src", fault.file);
  const source = readFileSync(file, "utf8");
  writeFileSync(file, plant(fault, source));
  execFileSync(process.execPath, ["--import", "tsx", "scripts/build.ts", "--no-types"], { cwd: copy });
  writeFileSync(file, source);
  const flags = ["--scenario", fault.scenario, "--stale", ...seedFlags(fault), "--json"];
  if (fault.procs !== undefined) flags.push("--procs", String(fault.procs));
  const { stdout, stderr, status } = spawnSync(process.execPath, ["dist/cli.js", "stress", ...flags], {
    cwd: copy,
    encoding: "utf8",
  });
  if (status !== 0 && status !== 2) throw new Error(stderr);
  const { failures, findings } = JSON.parse(stdout);
  return failures[0] ?? findings[0];
}

try {
  for (const name of ["src", "workers", "scripts", "package.json", "tsconfig.json"])
    cpSync(join(root, name), join(copy, name), { recursive: true });
  symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
  const faults = FAULTS.filter(({ name }) => new RegExp(process.argv[2] ?? "").test(name));
  let caught = 0;
  for (const fault of faults) {
    const failure = explore(fault);
    if (failure !== undefined) caught++;
    const verdict =
      failure === undefined
        ? `SURVIVES ${seedFlags(fault).join(" ")}`
        : `seed ${failure.seed}: ${failure.message.split("\n")[0]}`;
    console.log(`${fault.name}\n  ${fault.scenario}, ${verdict}`);
  }
  console.log(`\n${caught} of ${faults.length} faults caught`);
  process.exitCode = caught === faults.length && caught > 0 ? 0 : 1;
} finally {
  rmSync(copy, { recursive: true });
}
