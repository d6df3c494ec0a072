#!/usr/bin/env node

import { didYouMean } from "../runtime/common/suggest.ts";
import { run } from "./run.ts";

/** Filled in by the build. */
declare const VERSION: string;

const HELP = `gort: Go's runtime for Node

Usage:
  gort run [flags] FILE [args...]   run a program
  gort stress [FILE] [flags]        look for races under many schedules
  gort bench FILE [flags]           time the bench functions of a file
  gort lab yield [flags]            measure the background-yield policies
  gort lab gc [FILE] [flags]        measure settings of the collector
  gort lab scale [FILE] [flags]     model contention on up to 64 cores
  gort lab compare A.json B.json    say what changed between two results

  gort --version

Examples:
  gort run app.ts input.txt
  gort stress app.ts --seeds 5000
  gort lab yield --html yield.html

Each command has its own --help.`;

function suggestCommand(given: string): string {
  return /\.m?[jt]s$/i.test(given)
    ? ` Did you mean gort run ${given}?`
    : didYouMean(given, ["run", "stress", "bench", "lab", "--help", "--version"]);
}

async function main([command, ...args]: string[]): Promise<number> {
  if (command === "run") return run(args);
  if (command === "stress") return (await import("./stress.ts")).stress(args);
  if (command === "bench") return (await import("./bench.ts")).bench(args);
  if (command === "lab") return (await import("./lab.ts")).lab(args);
  if (command === "--version") console.log(VERSION);
  else if (command === "--help" || command === "-h" || command === "help") console.log(HELP);
  else {
    console.error(
      command === undefined ? HELP : `gort: unknown command ${command}.${suggestCommand(command)} See gort --help.`,
    );
    return 1;
  }
  return 0;
}

// Node adds a listener to these for each thread.
for (const stream of [process.stdout, process.stderr]) stream.setMaxListeners(0);

const exitCode = await main(process.argv.slice(2)).catch((error: Error & { exitCode?: number }) => {
  if (error.name !== "UsageError" && error.name !== "CompileError" && error.exitCode === undefined) throw error;
  console.error(`gort: ${error.message}`);
  return error.exitCode || 1;
});
// A write to a pipe may still be under way. If its reader has gone, the write's error is of no interest.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((done) => stream.once("error", done).write("", done))),
);
process.exit(exitCode);
