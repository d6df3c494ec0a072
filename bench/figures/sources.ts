// The commands behind the manual's figures, and their stored results in bench/results/.

import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describeHardware } from "../../src/lab/machine.ts";
import { ROOT } from "../suite/workspace.ts";

const DEPOSITS = "gort stress bench/programs/deposits.ts --export depositAll --args [[1,2,3]] --seeds 3000";
const policies = (names: string): string => names.replace(/\S+/g, "--policy $&");

/** A command that gives no interval of its own runs three times. One without `--json` is kept as its text. */
export const SOURCES = {
  suite: { runs: 3, command: "npm run bench -- --json" },
  collector: { runs: 3, command: "npm run bench:gc -- --json" },
  limit: { runs: 3, command: "npm run bench:limit -- --json" },
  "lab-gc": { runs: 1, command: "gort lab gc --procs 2 --repeat 5 --json" },
  http: { runs: 1, command: "npm run bench:http -- --json" },
  "stress-two": { runs: 3, command: `${DEPOSITS} --procs 2 --json` },
  "stress-more": { runs: 3, command: `${DEPOSITS} --json` },
  "stress-scenario": { runs: 3, command: "gort stress --scenario idle-wake --seeds 3000 --procs 2 --json" },
  yield: { runs: 1, command: "gort lab yield --procs 2 --repeat 20 --duration 100 --json" },
  hooks: {
    runs: 1,
    command: `gort lab yield ${policies("bench/policies/empty-events.ts bench/policies/empty-transitions.ts nonempty-count")} --procs 1,2 --scenario timers --duration 20 --repeat 20 --json`,
  },
  scale: {
    runs: 1,
    command: `gort lab scale ${policies("scan patrol nonempty-count runnable-count lazy-count bit-mask sharded-count")} --procs 1,2,4,8,16,32,64 --json`,
  },
  "readme-yield": { runs: 1, command: `gort lab yield ${policies("patrol nonempty-count")} --scenario fanout` },
  "readme-bench": { runs: 1, command: "gort bench examples/counters.ts --filter Common|Private" },
};
export type Source = keyof typeof SOURCES;

export interface Stored<T> {
  version: 1;
  command: string;
  machine: ReturnType<typeof describeHardware> & { node: string };
  runs: T[];
}

const FOLDER = join(ROOT, "bench/results");
/** No table needs these, and they take megabytes. */
const BULK = ["samples", "distribution", "hottest", "source"];

const loaded = new Map<Source, Stored<unknown>>();

export function load<T>(source: Source): Stored<T> {
  if (!loaded.has(source)) loaded.set(source, JSON.parse(readFileSync(join(FOLDER, `${source}.json`), "utf8")));
  return loaded.get(source) as Stored<T>;
}

function run(command: string): unknown {
  const [program, ...args] = command.split(" ");
  const [file, first] = program === "gort" ? [process.execPath, "dist/cli.js"] : [program, "--silent"];
  const text = execFileSync(file, [first, ...args], {
    cwd: ROOT,
    encoding: "utf8",
    maxBuffer: 2 ** 30,
    stdio: ["ignore", "pipe", "inherit"],
  });
  return args.includes("--json") ? JSON.parse(text) : text;
}

export function measure(source: Source): void {
  const { command, runs } = SOURCES[source];
  const stored: Stored<unknown> = {
    version: 1,
    command,
    machine: { ...describeHardware(), node: process.versions.node },
    runs: Array.from({ length: runs }, () => run(command)),
  };
  const compact = (key: string, value: unknown): unknown => {
    if (BULK.includes(key)) return undefined;
    return typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(5)) : value;
  };
  loaded.delete(source);
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, `${source}.json`), `${JSON.stringify(stored, compact)}\n`);
}
